/** Files against DCMTK, GDCM and dicom3tools. */
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { writeCtSeries } from '../../src/dicom/ct-writer';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { readHeader } from '../../src/dicom/header';
import { writeProjections, writeXaRun } from '../../src/dicom/projection-writers';
import { readProjections } from '../../src/io/projections';
import { ctPdViews, enhancedXa, image, saveFile, saveFolder, words, xaRun } from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { CONE_SCAN, PARALLEL_SCAN, ramp, REPORT, STAMP, VOLUME } from '../support/dicom-samples';

function convert(command: string, path: string) {
  const [tool, ...options] = command.split(' ');
  const out = join(scratch(), 'converted');
  execFileSync(tool, [...options, path, out]);
  return out;
}

const read = async (...paths: string[]) => (await readProjections(paths)).acquisition;

/** An odd number of pixels a frame, and noise enough to need several fragments. */
function run(bits: number, change: Attributes = {}): Attributes {
  const values = image(
    5,
    65,
    67,
    (frame, row, column) => ((frame * 7919 + row * 131 + column) ** 2 % 65521) % 2 ** bits,
  );
  const bytes = Uint8Array.from([...values, 0]);
  const format = {
    Rows: 65,
    Columns: 67,
    BitsAllocated: bits > 8 ? 16 : 8,
    BitsStored: bits,
    HighBit: bits - 1,
  };
  return { ...xaRun(), ...format, PixelData: bits > 8 ? values : bytes, ...change };
}

const NATIVE = [
  'dcmconv +ti',
  'dcmconv +tb',
  'dcmconv +td',
  'dcmconv +ti -e +g',
  'dcmconv -F +ti',
  'dcmconv -F +te',
  'dcmconv -F +tb',
];
const COMPRESSED = [
  'dcmcrle',
  'dcmcjpeg +e1',
  'dcmcjpeg +el +sv 5',
  'dcmcjpeg +e1 +fs 1 -ot',
  'dcmcjpls',
  'dcmcjpls +fs 1',
  'gdcmconv --j2k',
  'gdcmconv --jpeg',
  'gdcmconv --jpegls',
  'gdcmconv --rle',
];

describe.each<[string, Attributes]>([
  ['16 bits', run(16)],
  ['12 bits', run(12)],
  ['12 signed bits', run(12, { PixelRepresentation: 1 })],
  ['8 bits', run(8)],
])('%s', (_, attributes) => {
  test.each([...NATIVE, ...COMPRESSED])('%s changes nothing', async (command) => {
    const path = await saveFile(attributes);
    const converted = convert(command, path);
    const isExplicit = (await readHeader(converted)).transferSyntaxUid === '1.2.840.10008.1.2.1';
    expect(isExplicit).toBe(command.endsWith('+te'));
    expect(await read(converted)).toEqual(await read(path));
  });
});

test.each([
  ['dcmcjpeg +eb +q 100', 8],
  ['dcmcjpeg +ee +q 100', 12],
  ['dcmcjpls +en', 12],
])('%s is read and flagged as lossy', async (command, bits) => {
  const path = await saveFile(run(bits));
  const converted = convert(command, path);
  // DCMTK marks an XA that it compresses with loss as DISP, which is refused.
  execFileSync('dcmodify', ['-nb', '-m', 'PixelIntensityRelationship=LIN', converted]);
  const [lossy, exact] = [await read(converted), await read(path)];
  expect(lossy.flags).toMatchObject([{ code: 'lossy-input' }]);
  expect(Math.max(...lossy.values.map((value, i) => Math.abs(value - exact.values[i])))).toBeLessThan(4);
});

test.each(NATIVE)('sequences, tables and private attributes survive %s', async (command) => {
  const table = { LUTDescriptor: [3, 9000, 16], LUTData: words(300, 600, 900) };
  const own = scratch();
  await writeProjections(join(own, 'file'), PARALLEL_SCAN, ramp(PARALLEL_SCAN));
  for (const folder of [
    own,
    await saveFolder([{ ...enhancedXa(), ModalityLUTSequence: [table] }]),
    await saveFolder(ctPdViews()),
  ]) {
    const converted = readdirSync(folder).map((name) => convert(command, join(folder, name)));
    expect(await read(...converted)).toEqual(await read(folder));
    // Back from implicit VR, the private attributes are UN.
    expect(await read(...converted.map((path) => convert('dcmconv +tb', path)))).toEqual(await read(folder));
  }
});

describe('dciodvfy finds no error in', () => {
  function expectValid(path: string, iod: string) {
    const { stderr, error } = spawnSync('dciodvfy', [path], { encoding: 'latin1' });
    if (error) throw error;
    expect(stderr.split('\n')).toContain(iod);
    expect(stderr.split('\n').filter((line) => line.startsWith('Error'))).toEqual([]);
  }

  test.each<[string, Attributes | undefined]>([
    ['no source', undefined],
    ['a bare source', { PatientName: '', PatientID: '', StudyInstanceUID: '' }],
    ['an unpaired body part', { BodyPartExamined: 'Pelvis', Laterality: 'L', KVP: 125 }],
    ['a paired body part and lossy pixels', { BodyPartExamined: 'KNEE', LossyImageCompression: '01' }],
    ['a name in no stated character set', { PatientName: 'M\xfcller^Zo\xeb' }],
    [
      'a full source',
      {
        Manufacturer: 'Maker',
        StationName: 'ROOM 1',
        PatientPosition: 'FFS',
        StudyID: 'S'.repeat(36),
        PatientIdentityRemoved: 'YES',
        DeidentificationMethod: 'Basic',
        SpecificCharacterSet: 'ISO_IR 100',
        PatientName: 'Zo\xeb',
      },
    ],
  ])('a CT slice with %s', async (_, change) => {
    const source = change && (await readProjections([await saveFile({ ...xaRun(), ...change })])).source;
    const report = {
      ...REPORT,
      calibrated: !change,
      flags: [{ code: 'poor-fit' as const, message: 'x'.repeat(20_000) }],
    };
    const volume = { ...VOLUME, voxelMm: [0.1 + 0.2, 1 / 3, 1.2345678901234e-5] as [number, number, number] };
    expectValid((await writeCtSeries(volume, report, source, scratch(), STAMP)).instances[0].path, 'CTImage');
  });

  test('an XA run, or our own form', async () => {
    const [xa, own] = [join(scratch(), 'xa'), join(scratch(), 'own')];
    await writeXaRun(xa, CONE_SCAN, ramp(CONE_SCAN));
    await writeProjections(own, PARALLEL_SCAN, ramp(PARALLEL_SCAN));
    expectValid(xa, 'XAImage');
    expectValid(own, 'RawData');
  });
});
