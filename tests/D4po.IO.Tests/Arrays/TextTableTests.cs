using System.Text;
using CsCheck;
using static D4po.IO.Tests.Samples;

namespace D4po.IO.Tests;

public class TextTableTests
{
    [TestCase("1 2.5 -3\n4 5 6000")]
    [TestCase("  1\t 2.5   -3 # first\r\n\r\n4 5 6e3\r\n\x1a")]
    [TestCase("1,2.5,-3\r4,5,\"6,000\"\r")]
    [TestCase("1;2,5;-3;\n4;5;6.000;\n;;;\n")]
    [TestCase("1;2,5;−3\n4;5;6 000")]
    [TestCase("1,0 2,5 -3,0\n4,0 5,0 6,0E3")]
    [TestCase("1\t2,5\t-3\n+4\t5\t6D+03")]
    [TestCase("1,\t2.5,\t-3\n4,\t5,\t6000")]
    [TestCase("sep=;\n\"1\";\"2.5\";\"-3\"\n4;5;6'000")]
    [TestCase("% made in 2024\n// by hand\nCounts of run 17, second night\n\na b c\n1 2.5 -3\n4 5 6000\n# end")]
    [TestCase("Counts;;\n;;\na;b;c\nkeV;s;deg\n1;2.5;-3\n4;5;6000")]
    [TestCase(",0,1,2\n0,1,2.5,-3\n1,4,5,6000")]
    [TestCase("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1,2.5,-3\n\"2\",4,5,6000")]
    [TestCase("| a | b | c |\n|---|---|---|\n| 1 | 2.5 | -3 |\n| 4 | 5 | 6000 |")]
    [TestCase("```csv\n１,２．５,-3\n4,5,6000\n```")]
    [TestCase("\"two\nlines\",b,c\n1,2.5,-3\n4,5,6000")]
    [TestCase("\"Open title\n# pixels of 0.5\"x\n1,2.5,-3\n4,5,6000")]
    public void EverySpellingGivesTheSameArray(string text)
    {
        var array = Read(text);
        Assert.That(array.Shape, Is.EqualTo(new[] { 2, 3 }));
        Assert.That(array.Values, Is.EqualTo(new[] { 1, 2.5, -3, 4, 5, 6000 }));
    }

    [TestCase("#N/A,nan,\nNA,1,True", new[] { double.NaN, double.NaN, double.NaN, double.NaN, 1, 1 })]
    [TestCase("1.234 2.500", new[] { 1.234, 2.5 })]
    [TestCase("1,234;0,500", new[] { 1.234, 0.5 })]
    [TestCase("rate\n1,5\n2,25", new[] { 1.5, 2.25 })]
    [TestCase("1,5\n2,05", new[] { 1.5, 2.05 })]
    [TestCase("x,y\n1,5\n2,25", new[] { 1.0, 5, 2, 25 })]
    [TestCase("sep=,\n1,5\n2,25", new[] { 1.0, 5, 2, 25 })]
    [TestCase("100 200 300", new[] { 100.0, 200, 300 })]
    public void ContentSettlesWhatAMarkMeans(string text, double[] values) => Assert.That(Read(text).Values, Is.EqualTo(values));

    [TestCase("1;2\n3;1.234", "line 2: '1.234' is ambiguous")]
    [TestCase("1\t2\n3\t1,234", "line 2: '1,234' is ambiguous")]
    [TestCase("1,5\n2,25", "line 1: '1,5' is ambiguous.*sep=")]
    [TestCase("1.5;2\n3;4,5", "line 2: '4,5' does not use the decimal mark")]
    [TestCase("1,2,3\n,,\n4,5,6", "line 2 is ambiguous")]
    [TestCase("0,1,2,3,4\n2,0,1,1,3", "line 1 is ambiguous.*labels")]
    [TestCase("1,O,3\n4,5,6", "line 1: 'O' is not a number")]
    [TestCase("1x\n2\n3", "line 1: '1x' is not a number")]
    [TestCase("1,2,3\n#DIV/0!,5,6", "line 2: '#DIV/0!'")]
    [TestCase("1 2 3\n4 5 6\n7 8", "line 3 has 2 of the 3 values")]
    [TestCase("1 2\n4 5 6\n7 8 9", "line 1 has 2 of the 3 values")]
    [TestCase("", "empty")]
    [TestCase("only words", "no rows of numbers")]
    [TestCase("<!DOCTYPE html>\n404", "web page")]
    [TestCase("PK\x03\x04", "zip archive")]
    public void DoubtIsRefusedWithLineAndValue(string text, string message) => Refused(() => Read(text), message);

    [TestCase("# TIME ENERGY\n1 2")]
    [TestCase("Photon list\nTIME [s] ENERGY (keV)\n1 2")]
    [TestCase("TIME,ENERGY\ns,keV\n1,2")]
    public void NamesAndUnitsComeFromTheHeading(string text)
    {
        var labels = TextTable.Read(Open(text).Bytes).Labels!;
        Assert.That(labels.Select(label => label.Name), Is.EqualTo(new[] { "TIME", "ENERGY" }));
        Assert.That(labels[1].Unit, Is.EqualTo(text.Contains("keV") ? "keV" : null));
    }

    [Test]
    public void EveryEncodingGivesTheSameText([Values(65001, 1200, 1201, 12000, 12001, 1252)] int codePage, [Values] bool marked)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        var decoded =
            DecodedText.Read(Open([.. marked ? encoding.Preamble : [], .. encoding.GetBytes("# Zähler €\r\n1 2\r3 4\n")]).Bytes);
        Assert.That((decoded.Text, decoded.IsGuessed), Is.EqualTo(("# Zähler €\n1 2\n3 4\n", codePage == 1252)));
    }

    [Test]
    public void AnyDoublesSurviveAnyDialect() =>
        Gen.Select(Gen.Double.Array[3].Array[2, 6], Gen.OneOfConst(",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.")).Sample(
            (rows, dialect) =>
            {
                var lines = rows.Select(row => string.Join(dialect[0], row.Select(x => $"{x:E16}".Replace('.', dialect[1]))));
                return Read(string.Join('\n', lines)).Values.SequenceEqual(rows.SelectMany(row => row));
            },
            seed: "0000000000b1", iter: 300, threads: 1);

    private static NumericArray Read(string text) => StoredArray.Read(Open(text)).Array;
}
