namespace D4po.IO;

/// <summary>The type of each event of a list.</summary>
/// <param name="Column">Where they were read.</param>
/// <param name="Codes">For each event a mask of its types, the number of its one type, or <see cref="Undefined"/>.</param>
/// <param name="AreFermis">Whether the bits of the masks are <see cref="FermiTypes"/>.</param>
internal sealed record EventTypes(string Column, long[] Codes, bool AreMasks, bool AreFermis)
{
    public const string TypeColumn = "EVENT_TYPE", ConversionColumn = "CONVERSION_TYPE";

    private const long Undefined = long.MinValue;
    private const int MostListed = 16;

    /// <summary>Null if the list has no column of types.</summary>
    /// <param name="table">Null for a text table.</param>
    public static EventTypes? Of(EventList events, FitsTable? table)
    {
        if (!events.Has(TypeColumn))
        {
            return events.Has(ConversionColumn)
                ? new(ConversionColumn, Array.ConvertAll(events.Column(ConversionColumn), FromConversion), true, true)
                : null;
        }

        var mission = events.Header.Code("TELESCOP");
        var ofFermi = mission is "GLAST" or "FERMI" || events.Has(ConversionColumn) || events.Subspace.Types is not null;

        // Astropy writes a column of bits back as logical values.
        return table?[TypeColumn] is { Code: 'X' or 'L', IsVariable: false } bits
            ? new(TypeColumn, table.Masks(bits), true, ofFermi || mission is null)
            : new(TypeColumn, Array.ConvertAll(events.Column(TypeColumn), FromNumber), ofFermi, ofFermi);

        static long FromConversion(double side) => side switch { 0 => FermiTypes.Front, 1 => FermiTypes.Back, _ => Undefined };

        static long FromNumber(double number) => double.IsInteger(number) ? (long)number : Undefined;
    }

    /// <summary>The rows of the events that have any of the types.</summary>
    public int[] RowsOf(long[] types) => [.. Enumerable.Range(0, Codes.Length).Where(row => Matches(Codes[row], types))];

    /// <summary>How many events each type has.</summary>
    public override string ToString()
    {
        var tally = Codes.Where(code => code != Undefined).CountBy(code => code)
            .SelectMany(same => TypesIn(same.Key).Select(type => (Type: type, Events: same.Value)))
            .GroupBy(part => part.Type, part => part.Events).OrderBy(type => type.Key).ToArray();
        var listed = tally.Take(MostListed)
            .Select(type => $"{type.Sum():N0} {(AreFermis ? FermiTypes.NameOf(type.Key) : $"of type {type.Key}")}");
        return tally is [] ? "no event with a type"
            : string.Join(", ", listed) + (tally.Length > MostListed ? $", and {tally.Length - MostListed:N0} more types" : "");
    }

    private IEnumerable<long> TypesIn(long code) =>
        AreMasks ? Enumerable.Range(0, 63).Select(bit => 1L << bit).Where(type => (code & type) != 0) : [code];

    private bool Matches(long code, long[] types)
    {
        foreach (var type in types)
        {
            if (AreMasks ? (code & type) != 0 : code == type)
            {
                return true;
            }
        }

        return false;
    }
}
