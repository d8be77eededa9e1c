using System.Runtime.InteropServices;
using ScottPlot;
using SkiaSharp;

namespace Nifty.Plots;

/// <summary>Makes sure that Skia loads, and gives ScottPlot a built-in font, because servers often have none.</summary>
internal sealed class Graphics : IFontResolver
{
    public const string Font = "Nifty Sans";

    private static readonly Lazy<string?> MissingLibrary = new(Start);

    /// <summary>Call it first: without its native library, the finaliser of a half-built Skia object ends the process.</summary>
    public static void Require()
    {
        if (MissingLibrary.Value is { } name)
        {
            throw new PlatformNotSupportedException(
                $"Figures cannot be drawn: the native library {name} does not load on {RuntimeInformation.RuntimeIdentifier}.");
        }
    }

    public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing width) =>
        CreateTypeface(fontName, false, false);

    public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) =>
        fontName == Font ? SKTypeface.FromStream(typeof(Graphics).Assembly.GetManifestResourceStream("font.ttf")) : null;

    private static string? Start()
    {
        (string Name, Type User)[] libraries =
            [("libSkiaSharp", typeof(SKTypeface)), ("libHarfBuzzSharp", typeof(HarfBuzzSharp.Blob))];
        var missing = libraries.FirstOrDefault(
            library => !NativeLibrary.TryLoad(library.Name, library.User.Assembly, null, out _)).Name;
        if (missing is null)
        {
            Fonts.FontResolvers.Insert(0, new Graphics());
        }

        return missing;
    }
}
