namespace D4po.IO.Tests;

/// <summary>
/// Files written by astropy and NumPy. Beside each array file NAME lies NAME.expected, its values as they read it back.
/// </summary>
[SetUpFixture]
public class ForeignFiles
{
    private const string Script = """
        import os, sys, numpy as np
        from astropy.io import fits
        os.chdir(sys.argv[1])
        rng = np.random.default_rng(1)
        def expect(name, a):
            with open(name + '.expected', 'wb') as f: np.save(f, np.ascontiguousarray(np.real(a), '<f8'))
        def draw(t, shape):
            t = np.dtype(t)
            if t.kind == 'b': return rng.random(shape) < 0.5
            if t.kind in 'fc': return rng.normal(0, 30, shape).astype(t)
            a = rng.poisson(9, shape).astype(t)
            a.flat[:2] = np.iinfo(t).min, np.iinfo(t).max
            return a
        def image(name, hdu):
            hdu.writeto(name)
            expect(name, fits.getdata(name))

        for t in 'u1 i1 i2 u2 i4 u4 i8 u8 f4 f8'.split(): image(f'plain-{t}.fits', fits.PrimaryHDU(draw(t, (2, 3, 5))))
        def tiled(name, a, method='RICE_1', **options):
            image(f'tiled-{name}.fits', fits.CompImageHDU(a, compression_type=method, **options))
        for method in 'RICE_1 GZIP_1 GZIP_2 NOCOMPRESS'.split():
            for t in 'u1 i2 u2 i4'.split():
                a = draw(t, (3, 9, 70))
                a[1], a[2, :4] = 7, rng.integers(0, np.iinfo(t).max, (4, 70))
                tiled(f'{method}-{t}', a, method, tile_shape=(2, 4, 50) if t != 'i2' else None)
        for method, t, dither in [('RICE_1', 'f4', -1), ('RICE_1', 'f4', 1), ('RICE_1', 'f8', 2),
                                  ('GZIP_1', 'f4', 2), ('GZIP_2', 'f8', 1)]:
            a = draw(t, (7, 60))
            a[0, 3], a[1, 4], a[2] = np.nan, 0, 1.5
            tiled(f'{method}-{t}-{dither}', a, method, quantize_method=dither, dither_seed=9998)
        tiled('large', draw('f4', (110, 200)), tile_shape=(110, 200), quantize_method=1, dither_seed=10000)
        for t in 'f4 f8'.split():
            tiled(f'lossless-{t}', draw(t, (5, 9)), 'GZIP_2', quantize_level=0)
        fits.CompImageHDU(draw('i2', (16, 16)), compression_type='HCOMPRESS_1').writeto('hcompress.fits')

        for i, t in enumerate('? u1 i1 i2 u2 i4 u4 i8 u8 f2 f4 f8 g c8 c16 G'.split()):
            for j, (ends, order) in enumerate(['<C', '>F']):
                a, name = np.asarray(draw(t, (2, 3, 4)), np.dtype(t).newbyteorder(ends), order), f'numpy-{i}-{order}.npy'
                with open(name, 'wb') as f: np.lib.format.write_array(f, a, (1 + (i + j) % 3, 0))
                expect(name, a)

        C, lists = fits.Column, [np.array(r, 'i4') for r in ([1, 2, 3], [], [4])]
        binary = fits.BinTableHDU.from_columns([
            C('FLAG', 'L', array=[True, False, True]), C('BITS', '11X', array=np.eye(3, 11, 8, bool)),
            C('NAME', '5A', array=['a', 'bc d', '']), C('Z', 'C', array=[1j, 2, 3]), C('NULLED', 'J', null=-9, array=[1, -9, 3]),
            C('BIG', 'K', bzero=2**63, array=np.array([0, 5, 2**63], 'u8')),
            C('CUBE', '6E', dim='(3,2)', array=np.arange(18).reshape(3, 2, 3)),
            C('P', 'PJ()', array=lists), C('Q', 'QD()', array=lists), C('SCALED', 'I', array=[0, 1, 2])], name='BINARY')
        binary.header.update(TSCAL10=0.5, TZERO10=10)
        text = fits.TableHDU.from_columns([
            C('N', 'I4', array=[1, -20]), C('X', 'D15.6', array=[1.5e-30, 2]), C('S', 'A3', array=['ab', 'c'])], name='TEXT')
        fits.HDUList([fits.PrimaryHDU(), binary, text]).writeto('tables.fits')

        rmf = fits.BinTableHDU.from_columns([
            C('ENERG_LO', 'E', 'keV', array=[1, 2]), C('ENERG_HI', 'E', 'keV', array=[2, 4]), C('N_GRP', 'I', array=[2, 1]),
            C('F_CHAN', 'PI()', array=[[1, 4], [3]]), C('N_CHAN', 'PI()', array=[[2, 1], [1]]),
            C('MATRIX', 'PE()', array=[[0.5, 0.25, 0.25], [1]])], name='MATRIX')
        bounds = fits.BinTableHDU.from_columns([
            C('E_MIN', 'E', array=[0, 1, 2, 3]), C('E_MAX', 'E', array=[1, 2, 3, 4])], name='EBOUNDS')
        fits.HDUList([fits.PrimaryHDU(), rmf, bounds]).writeto('response.fits')
        """;

    private static readonly Lazy<TemporaryFolder> Made = new(() =>
    {
        var folder = new TemporaryFolder();
        try
        {
            Outside.Python("astropy", Script, folder.Root);
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }
    });

    internal static string Path(string name) => Made.Value[name];

    internal static string[] Matching(string pattern) => [.. Directory.GetFiles(Made.Value.Root, pattern).Order()];

    [OneTimeTearDown]
    public void Delete()
    {
        if (Made.IsValueCreated)
        {
            Made.Value.Dispose();
        }
    }
}
