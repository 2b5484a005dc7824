import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import {
  inspectProjections,
  readFrames,
  readProjections,
  type ReadOptions,
  streamProjections,
} from '../../src/io/projections';
import { ShortarcError } from '../../src/support/errors';
import { range, refusal, saveBytes, saveFile, xaRun } from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { his, type Image, mha, nifti, npyOf, nrrd, rtkXml, samples, tiff, TYPES, xim } from './writers';

const PITCHES = { columnPitchMm: 1, rowPitchMm: 1 };
const scanOf = (views: number, more = {}) => ({
  beam: 'parallel' as const,
  anglesDeg: range(views).map((k) => 10 * k),
  detector: PITCHES,
  ...more,
});
const read = async (path: string, views = 3, options: ReadOptions = {}) =>
  (await readProjections([path], { scan: scanOf(views), ...options })).acquisition;

function folderOf(files: Record<string, Buffer | string>) {
  const folder = scratch();
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  return folder;
}

const IMAGE: Image = { shape: [3, 4, 5], values: range(60).map((i) => 1 + ((i * i) % 250)), type: 'u2' };
const frame = (value: number): Image => ({ shape: [1, 2, 2], values: Array(4).fill(value), type: 'u2' });
const numbered = (numbers: number[], name = (k: number) => `view_${k}.TIF`) =>
  Object.fromEntries(numbers.map((k) => [name(k), tiff(frame(k))]));
const firstPixels = ({ values }: { values: Float32Array }) => [...values].filter((_, i) => i % 4 === 0);

describe('each format', () => {
  const images = fc
    .record({
      shape: fc.tuple(
        fc.integer({ min: 2, max: 3 }),
        fc.integer({ min: 2, max: 20 }),
        fc.integer({ min: 1, max: 35 }),
      ),
      type: fc.constantFrom(...(Object.keys(TYPES) as Image['type'][])),
      bigEndian: fc.boolean(),
      compressed: fc.boolean(),
      pattern: fc.array(fc.integer({ min: 1, max: 65535 }), { minLength: 1, maxLength: 700, size: 'max' }),
    })
    .map(({ pattern, ...image }) => {
      const values = range(image.shape[0] * image.shape[1] * image.shape[2]).map(
        (i) => pattern[i % pattern.length],
      );
      return { ...image, values: [...TYPES[image.type].Array.from(values)] };
    });
  const tiffOptions = fc.record({
    big: fc.boolean(),
    tiled: fc.boolean(),
    stripRows: fc.integer({ min: 1, max: 9 }),
    compression: fc.constantFrom(1, 5, 8, 32773),
  });
  const counts = (image: Image) => ({ ...image, values: image.values.map((value) => Math.abs(value) || 1) });

  test.each<[string, (image: Image, options: object) => string, typeof counts?]>(
    [
      ['.npy', (image) => saveBytes(npyOf(image, image.compressed))],
      ['TIFF', (image, options) => saveBytes(tiff(image, options))],
      ['MetaImage', (image) => saveBytes(mha(image))],
      ['NRRD', (image) => saveBytes(nrrd(image))],
      ['NIfTI', (image) => saveBytes(nifti(image))],
      ['.his', (image) => saveBytes(his(image)), counts],
      [
        '.xim',
        ({ shape, values, compressed }) => {
          const area = shape[1] * shape[2];
          const file = (k: number) =>
            xim({ shape, compressed, values: values.slice(k * area, (k + 1) * area) });
          return folderOf(Object.fromEntries(range(shape[0]).map((k) => [`Proj_0000${k}.xim`, file(k)])));
        },
        counts,
      ],
    ].map(([name, save, fit = (image: Image) => image]) => [name, save, fit] as never),
  )('%s gives back the pixels that were written', (_, save, fit) =>
    fc.assert(
      fc.asyncProperty(images.map(fit!), tiffOptions, async (image, options) => {
        const { values, scan } = await read(save(image, options), image.shape[0]);
        expect([scan.detector.rows, scan.detector.columns]).toEqual(image.shape.slice(1));
        expect(values.join()).toBe(image.values.join());
      }),
      { seed: 1, numRuns: 25 },
    ),
  );

  test('is streamed as often as is asked, and a refusal by the taker stays its own', async () => {
    const path = saveBytes(mha({ ...IMAGE, compressed: true, bigEndian: true }));
    const { eachView } = (await streamProjections([path], { scan: scanOf(3) })).acquisition;
    const seen: number[] = [];
    for (const pass of [0, 1]) await eachView((view, index) => seen.push(pass, index, view[0]));
    expect(seen).toEqual([0, 0, 1, 0, 1, 151, 0, 2, 101, 1, 0, 1, 1, 1, 151, 1, 2, 101]);
    const mine = new ShortarcError('invalid-scan', 'mine');
    await expect(
      eachView(() => {
        throw mine;
      }),
    ).rejects.toBe(mine);
  });

  test("reads ImageJ's stack that has one page, and its signed pixels", async () => {
    const tags = { 270: 'ImageJ=1.54f\nimages=3\ncf=0\nc0=-32768.0\nc1=1.0\n' };
    const stored = { ...IMAGE, bigEndian: true, values: IMAGE.values.map((value) => value + 32768) };
    const { values, saturation } = await read(saveBytes(tiff(stored, { tags, pages: 1 })));
    expect([[...values], saturation]).toEqual([IMAGE.values, 32767]);
  });

  test("applies NIfTI's slope, and takes a pitch in its unit", async () => {
    const bytes = nifti(IMAGE, { 80: [0.5, 0.25, 1], 112: [2, -1] }).fill(1, 123, 124);
    const { values, scan } = await read(saveBytes(bytes), 3, { scan: scanOf(3, { detector: {} }) });
    expect([...values]).toEqual(IMAGE.values.map((value) => 2 * value - 1));
    expect(scan.detector).toMatchObject({ columnPitchMm: 500, rowPitchMm: 250 });
  });

  test.each(['utf-8', 'utf-16le'])(
    'reads a header from Windows, in %s, beside its pixels',
    async (encoding) => {
      const saved = (text: string) => iconv.encode(text.replaceAll('\n', '\r\n'), encoding, { addBOM: true });
      const folder = folderOf({
        'a.mhd': saved(mha(IMAGE, { HeaderSize: -1 }, 'räw 1.raw').toString()),
        'a.nhdr': saved(
          'NRRD0005\ntype: ushort\ndimension: 3\nsizes: 5 4 3\nendian: little\nencoding: raw\nbyte skip: 3\ndata file: ./räw 1.raw',
        ),
        'räw 1.raw': Buffer.concat([Buffer.from('abc'), samples(IMAGE)]),
      });
      for (const name of ['a.mhd', 'a.nhdr'])
        expect([...(await read(join(folder, name))).values]).toEqual(IMAGE.values);
    },
  );

  test.each<[Buffer, string, RegExp]>([
    [mha(IMAGE, { DimSize: '5 3 3' }), 'invalid-input', /30 bytes longer/],
    [
      mha({ ...IMAGE, compressed: true }, { DimSize: '5 3 3' }),
      'invalid-input',
      /more pixels than its header/,
    ],
    [mha({ ...IMAGE, compressed: true }, { DimSize: '5 5 3' }), 'invalid-input', /30 bytes short/],
    [mha({ ...IMAGE, compressed: true }, { DimSize: '8000 8000 3' }), 'invalid-input', /cannot hold/],
    [mha(IMAGE, { DimSize: '8192 8192 4096' }), 'limit-exceeded', /detector samples/],
    [mha(IMAGE, { ElementSpacing: '0,5 0,5 1' }), 'invalid-input', /ElementSpacing must be 3 numbers/],
    [mha(IMAGE, { Offset: '0 0 0', Origin: '1 0 0' }), 'invalid-input', /Offset is given twice/],
    [mha(IMAGE, { ElementNumberOfChannels: 3 }), 'unsupported-input', /Channels/],
    [mha(IMAGE, {}, '../other.raw'), 'unsupported-input', /header's folder/],
    [mha(IMAGE, {}, '/other.raw'), 'unsupported-input', /header's folder/],
    [mha(IMAGE, {}, 'lost.raw'), 'invalid-input', /lost.raw: there is no such file/],
    [nrrd(IMAGE, { encoding: 'bzip2' }), 'unsupported-input', /bzip2/],
    [nrrd(IMAGE, { endian: undefined }), 'invalid-input', /no endian/],
    [nrrd(IMAGE, { kinds: 'list domain domain' }), 'unsupported-input', /kinds/],
    [tiff(IMAGE, { tags: { 277: [3] } }), 'unsupported-input', /colour/],
    [tiff(IMAGE, { tags: { 259: [7] } }), 'unsupported-input', /Compression is 7/],
    [tiff(IMAGE, { tags: { 258: [12] } }), 'unsupported-input', /12 bits/],
    [tiff(IMAGE, { tags: { 274: [4] } }), 'unsupported-input', /Orientation/],
    [tiff(IMAGE, { tags: { 256: [6] } }), 'invalid-input', /too few pixels/],
    [tiff(IMAGE, { tags: { 256: [4] } }), 'invalid-input', /too many pixels/],
    [tiff(IMAGE, { tags: { 256: [4] }, compression: 5 }), 'invalid-input', /too many pixels/],
    [tiff(IMAGE, { tags: { 256: [4] }, compression: 32773 }), 'invalid-input', /too many pixels/],
    [tiff(IMAGE, { tags: { 256: [4] }, compression: 8 }), 'invalid-input', /too many pixels/],
    [
      tiff(IMAGE, { tags: { 270: 'ImageJ=1\nimages=3' }, pages: 2 }),
      'invalid-input',
      /3 images, but the file has 2/,
    ],
    [npyOf({ ...IMAGE, shape: [3, 2, 2, 5] }), 'invalid-input', /not \[views, rows, columns\]/],
  ])('refuses by name (%#)', async (bytes, code, message) => {
    await expect(read(saveBytes(bytes))).rejects.toMatchObject(refusal(code, message));
  });
});

describe('what the pixels are', () => {
  const floats = { ...IMAGE, type: 'f4' } as const;

  test.each<[Buffer, object, object, RegExp?]>([
    [tiff(IMAGE), {}, { quantity: 'intensity', saturation: 65535 }, /taken as counts/],
    [tiff(floats), {}, { quantity: 'lineIntegral' }, /taken as line integrals/],
    [npyOf(IMAGE), {}, { quantity: 'lineIntegral' }, /taken as line integrals/],
    [npyOf(floats), {}, { quantity: 'lineIntegral' }, /^$/],
    [
      npyOf({ ...IMAGE, type: 'u1' }),
      { quantity: 'intensity' },
      { quantity: 'intensity', saturation: 255 },
      /^$/,
    ],
    [tiff(floats), { quantity: 'intensity' }, { quantity: 'intensity', saturation: undefined }, /^$/],
  ])('is given, or is reported as assumed (%#)', async (bytes, given, expected, assumed) => {
    const acquisition = await read(saveBytes(bytes), 3, { scan: scanOf(3, given) });
    expect(acquisition).toMatchObject(expected);
    expect(acquisition.assumptions?.join()).toMatch(assumed!);
  });

  test('is not guessed for floats that come with a flat field', async () => {
    const path = saveBytes(tiff(floats));
    await expect(read(path, 3, { flatField: saveBytes(tiff(floats)) })).rejects.toThrow(/must give quantity/);
  });

  test("a run of .xim gives the tube's output, and leaves out a file with no image", async () => {
    const file = (KVNormChamber: number) =>
      xim(frame(9), { PixelWidth: 0.05, PixelHeight: 0.025, KVNormChamber, KVKiloVolts: 125 });
    const folder = folderOf({
      'P0.xim': xim({ shape: [1, 0, 0], values: [] }),
      'P1.xim': file(90),
      'P2.xim': file(80),
    });
    expect(await read(folder, 2, { scan: scanOf(2, { detector: {} }) })).toMatchObject({
      scan: { detector: { columnPitchMm: 0.5, rowPitchMm: 0.25 } },
      exposures: [90, 80],
      kvp: 125,
      saturation: 2 ** 20 - 1,
      assumptions: [expect.stringContaining('1 file(s) without an image')],
    });
  });

  test('fields come in any format, also from the folder of the views', async () => {
    const folder = folderOf({ ...numbered([1, 2, 3]), 'flat.his': his(frame(900)) });
    const darkField = folderOf(numbered([10, 20]));
    const acquisition = await read(folder, 3, { flatField: join(folder, 'flat.his'), darkField });
    expect([acquisition.flatField![3], acquisition.darkField![3]]).toEqual([900, 15]);
    expect(acquisition.assumptions!.join()).not.toMatch(/left out/);
    await expect(read(folder, 3, { flatField: saveBytes(nrrd(IMAGE)) })).rejects.toThrow(
      /3 x 4 x 5, but.* 2 x 2/,
    );
    await expect(read(folder, 3, { flatField: folder })).rejects.toThrow(/other names/);
    const lone = await readFrames(saveBytes(npyOf({ ...frame(7), shape: [2, 2] })), scanOf(3));
    expect(lone).toMatchObject({ rows: 2, columns: 2, mean: new Float32Array(4).fill(7) });
  });
});

describe('a folder', () => {
  test.each<[string, (k: number) => string]>([
    ['plain numbers', (k) => `view_${k}.TIF`],
    ['a UID after the number', (k) => `0000${k}.1.3.46.423632.tif`],
    ['a falling angle before the number', (k) => `a${200 - 7 * k}_${k}.tiff`],
  ])('is read in order, with %s, past its litter', async (_, name) => {
    const litter = {
      'Thumbs.db': 'x',
      '.DS_Store': '',
      [`._${name(9)}`]: 'x',
      'notes.txt': 'x',
      'air.tif': tiff(frame(1)),
    };
    const acquisition = await read(folderOf({ ...numbered([8, 9, 10, 11], name), ...litter }), 4);
    expect(firstPixels(acquisition)).toEqual([8, 9, 10, 11]);
    expect(acquisition.assumptions).toContainEqual(expect.stringContaining('1 image(s)'));
  });

  test('a list of its files is read likewise', async () => {
    const folder = folderOf({ ...numbered([9, 10]), 'Thumbs.db': 'x' });
    const paths = ['Thumbs.db', 'view_10.TIF', 'view_9.TIF'].map((name) => join(folder, name));
    expect(firstPixels((await readProjections(paths, { scan: scanOf(2) })).acquisition)).toEqual([9, 10]);
  });

  test('with a gap is refused, unless the views that are there may be used', async () => {
    const folder = folderOf(numbered([2, 4, 8, 10]));
    await expect(read(folder, 5)).rejects.toMatchObject(
      refusal('incomplete-series', /4 of 5 views.* between 4 and 8/),
    );
    await expect(read(folder, 6, { allowMissingViews: true })).rejects.toThrow(/4 of 6 views/);
    const scan = scanOf(5, { relativeExposure: [1, 2, 3, 4, 5] });
    expect(await read(folder, 5, { scan, allowMissingViews: true })).toMatchObject({
      scan: { anglesDeg: [0, 10, 30, 40], relativeExposure: [1, 2, 4, 5] },
      flags: [{ code: 'missing-views', message: expect.stringContaining('Only 4 of 5') }],
    });
    const geometry = saveBytes(rtkXml(range(5).map((k) => ({ GantryAngle: 10 * k }))));
    const { anglesDeg } = (
      await read(folder, 5, { scan: { detector: PITCHES }, geometry, allowMissingViews: true })
    ).scan;
    expect(anglesDeg.map((angle) => Math.round(angle - anglesDeg[0]))).toEqual([0, 10, 30, 40]);
    expect((await read(folder, 4)).assumptions).toContainEqual(expect.stringContaining('skips 1'));
  });

  test.each<[Record<string, Buffer | string>, RegExp]>([
    [{ ...numbered([1, 2]), 'view_3.TIF': '' }, /view_3.TIF: it is not a tiff/],
    [{ ...numbered([1, 2]), 'view_3.TIF': tiff(IMAGE) }, /view_1.TIF and view_3.TIF differ/],
    [{ ...numbered([1, 2, 3]), ...numbered([1, 2, 3], (k) => `air${k}.tif`) }, /several runs/],
    [numbered([1, 2, 3], (k) => `a${k - 2}.tif`), /no number that gives their order/],
    [numbered([1, 2]), /2 views, but anglesDeg has 3/],
  ])('is refused when its views are in doubt (%#)', async (files, message) => {
    await expect(read(folderOf(files))).rejects.toThrow(message);
  });

  test('of DICOM stays DICOM with pictures in it', async () => {
    const folder = folderOf(numbered([1, 2]));
    await saveFile(xaRun(), join(folder, 'run'));
    expect((await inspectProjections([folder])).format).toBe('xa');
  });
});

describe('a damaged file', () => {
  const squeezed = { ...IMAGE, compressed: true };
  const spaced = { ElementSpacing: '1 1 1', Offset: '-2 -2 0', TransformMatrix: '1 0 0 0 1 0 0 0 1' };
  const directed = { space: 'RAS', 'space directions': '(1,0,0) (0,1,0) none', 'space origin': '(2,2,0)' };
  const xml = rtkXml([{ GantryAngle: 0 }, { GantryAngle: 20, CollimationUInf: 90 }, { GantryAngle: 40 }]);
  const files = Object.entries({
    npy: npyOf(IMAGE, true),
    mha: mha(IMAGE, spaced),
    'deflated mha': mha(squeezed),
    nrrd: nrrd(squeezed, directed),
    nii: nifti(IMAGE, { 80: [1, 1, 1] }).fill(1, 252, 253),
    'nii.gz': nifti(squeezed),
    'LZW TIFF': tiff(IMAGE, { compression: 5, stripRows: 3, tags: { 317: [2] } }),
    'tiled BigTIFF': tiff(
      { ...IMAGE, type: 'f4' },
      { big: true, tiled: true, compression: 8, tags: { 317: [3] } },
    ),
    'ImageJ TIFF': tiff(IMAGE, { pages: 1, tags: { 270: 'ImageJ=1\nimages=3\ncf=0\nc0=0\nc1=1' } }),
    'PackBits TIFF': tiff(IMAGE, { compression: 32773 }),
    his: his(IMAGE),
    xim: xim({ ...squeezed, values: IMAGE.values.slice(0, 20) }),
    XML: Buffer.from(xml.trim()),
  });
  const [geometry, stack, path] = [saveBytes(xml), saveBytes(tiff(IMAGE)), join(scratch(), 'file')];
  async function attempt(name: string, bytes: Buffer) {
    writeFileSync(path, bytes);
    const scan = { detector: PITCHES };
    if (name === 'xim') return readFrames(path);
    return readProjections([name === 'XML' ? stack : path], {
      scan,
      geometry: name === 'XML' ? path : geometry,
    });
  }
  // FUZZ_RUNS=20000 makes a long run.
  const numRuns = Number(process.env.FUZZ_RUNS ?? 60);

  test.each(files)('%s is refused when it is cut', async (name, whole) => {
    await attempt(name, whole);
    await fc.assert(
      fc.asyncProperty(fc.nat(whole.length - 1), (length) =>
        expect(attempt(name, whole.subarray(0, length))).rejects.toBeInstanceOf(ShortarcError),
      ),
      { seed: 2, numRuns: Math.min(numRuns / 3, 4 * whole.length) },
    );
  });

  test.each(files)('%s is read or refused by name when bytes change', (name, whole) => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 255, ...Buffer.from('09-. \n')));
    return fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.noBias(fc.nat(whole.length - 1)), byte), { minLength: 1, maxLength: 4 }),
        async (changes) => {
          const bytes = Buffer.from(whole);
          for (const [at, value] of changes) bytes[at] = value;
          await attempt(name, bytes).catch((error) => {
            if (!(error instanceof ShortarcError)) throw error;
          });
        },
      ),
      { seed: 3, numRuns },
    );
  });
});
