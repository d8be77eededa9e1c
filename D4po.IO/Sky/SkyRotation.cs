using Vector = (double X, double Y, double Z);

namespace D4po.IO;

/// <summary>A rotation of the sphere, held as the images of the three axes. Angles are in degrees, counter-clockwise.</summary>
internal sealed record SkyRotation(Vector X, Vector Y, Vector Z)
{
    public static SkyRotation Identity { get; } = AboutZ(0);

    public static SkyRotation AboutX(double angle) => new((1, 0, 0), (0, Cos(angle), Sin(angle)), (0, -Sin(angle), Cos(angle)));

    public static SkyRotation AboutY(double angle) => new((Cos(angle), 0, -Sin(angle)), (0, 1, 0), (Sin(angle), 0, Cos(angle)));

    public static SkyRotation AboutZ(double angle) => new((Cos(angle), Sin(angle), 0), (-Sin(angle), Cos(angle), 0), (0, 0, 1));

    /// <summary>Takes the old pole to (lon, lat), and the old meridian at longitude newPoleLon through the new pole.</summary>
    public static SkyRotation FromPole(double lon, double lat, double newPoleLon) =>
        AboutZ(180 - newPoleLon).Then(AboutY(90 - lat)).Then(AboutZ(lon));

    public SkyRotation Then(SkyRotation next) => new(next.Apply(X), next.Apply(Y), next.Apply(Z));

    public Vector Apply(Vector v) => (Dot((X.X, Y.X, Z.X), v), Dot((X.Y, Y.Y, Z.Y), v), Dot((X.Z, Y.Z, Z.Z), v));

    public Vector Undo(Vector v) => (Dot(X, v), Dot(Y, v), Dot(Z, v));

    private static double Dot(Vector a, Vector b) => a.X * b.X + a.Y * b.Y + a.Z * b.Z;

    private static double Cos(double angle) => double.CosPi(angle / 180);

    private static double Sin(double angle) => double.SinPi(angle / 180);
}
