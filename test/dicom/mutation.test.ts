/** Whatever is done to a good file, its reader gives a result or a ShortarcError. */
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { readCtFolder } from '../../src/dicom/ct-reader';
import { writeCtSeries } from '../../src/dicom/ct-writer';
import { ATTRIBUTES, type Keyword } from '../../src/dicom/encoding/dictionary';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { writeProjections } from '../../src/dicom/projection-writers';
import { readProjections } from '../../src/io/projections';
import { parsePartialScan } from '../../src/geometry/scan';
import { ShortarcError } from '../../src/support/errors';
import { readJsonFile } from '../../src/support/json-file';
import {
  compressed,
  ctPdViews,
  datasetBytes,
  encapsulated,
  enhancedXa,
  part10,
  rtImages,
  saveBytes,
  saveFile,
  saveFolder,
  words,
  xaRun,
  xaViews,
} from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { npy, PARALLEL_SCAN, ramp, REPORT, STAMP, VOLUME } from '../support/dicom-samples';

/** Set MUTATION_RUNS for a longer search. */
const RUNS = Number(process.env.MUTATION_RUNS ?? 150);

const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(2 ** 20)),
    removed: fc.constantFrom(undefined, undefined, undefined, undefined, 0, 3, Infinity),
    bytes: fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 4 }),
      fc
        .constantFrom('\xff\xff\xff\xff', '\0\0', '-', '\\', '9', '.', 'e', 'SQ', 'UN')
        .map((text) => Buffer.from(text, 'latin1')),
    ),
  }),
  { minLength: 1, maxLength: 3 },
);

async function holds<T>(changes: fc.Arbitrary<T>, attempt: (change: T) => Promise<unknown>, numRuns = RUNS) {
  const outcomes = new Set<string>();
  await fc.assert(
    fc.asyncProperty(changes, async (change) => {
      try {
        await attempt(change);
        outcomes.add('result');
      } catch (error) {
        if (!(error instanceof ShortarcError)) throw error;
        outcomes.add('refusal');
      }
    }),
    { seed: 4, numRuns },
  );
  // Changes that always or never matter would test little.
  expect(outcomes).toEqual(new Set(['result', 'refusal']));
}

function survivesEdits(path: string, reader: (path: string) => Promise<unknown>, numRuns?: number) {
  const original = readFileSync(path);
  const start = original.includes('DICM') ? 128 : 0;
  return holds(
    edits,
    (list) => {
      const edited = list.reduce((file, { at, bytes, removed = bytes.length }) => {
        const offset = start + (at % (file.length - start));
        return Buffer.concat([file.subarray(0, offset), bytes, file.subarray(offset + removed)]);
      }, original);
      writeFileSync(path, edited);
      return reader(path);
    },
    numRuns,
  );
}

async function readAndWrite(path: string) {
  const { acquisition, source } = await readProjections([dirname(path)]);
  const { anglesDeg, detector } = acquisition.scan;
  expect(acquisition.values).toHaveLength(anglesDeg.length * detector.rows * detector.columns);
  expect(acquisition.values.every(Number.isFinite)).toBe(true);
  await writeCtSeries({ ...VOLUME, size: [4, 3, 1] }, REPORT, source, output, STAMP);
}

const output = scratch();
const logRun = {
  PixelIntensityRelationship: 'LOG',
  ModalityLUTSequence: [{ LUTDescriptor: [2, 0, 16], LUTData: words(1, 2) }],
};
const isocentred = {
  ...enhancedXa({ FieldOfViewSequence: [{ FieldOfViewOrigin: [0, 0] }] }),
  PositionOfIsocenterProjection: [2.5, 4],
};

describe.each<[string, Attributes[]]>([
  ['XA', [{ ...xaRun(), ...logRun }]],
  ['XA, one file a view', xaViews([0, 90])],
  ['Enhanced XA', [isocentred]],
  ['RT Image', rtImages().slice(0, 2)],
  ['DICOM-CT-PD', ctPdViews().slice(0, 2)],
])('%s', (_, instances) => {
  test('with bytes changed', async () =>
    survivesEdits(join(await saveFolder(instances), '999.dcm'), readAndWrite));

  test('with attributes changed', async () => {
    const keywords = (Object.keys(ATTRIBUTES) as Keyword[]).filter(
      (keyword) => ATTRIBUTES[keyword][0] > 0x30000,
    );
    const codes = [
      'RECTANGULAR',
      'POLYGONAL',
      'CIRCULAR',
      'YES',
      'R\\H',
      '\\',
      'constructor',
      '1e999',
      '\xe9\x1b',
    ];
    const numbers = fc.array(fc.constantFrom(0, 1, -1, 0.5, 3, 90, 65535, 1e300), { maxLength: 3 });
    const change = fc.tuple(
      fc.oneof(fc.constantFrom(...Object.keys(instances[0])), fc.constantFrom(...keywords)),
      fc.oneof(numbers, fc.constantFrom(...codes)),
    );
    const folder = scratch();
    await holds(fc.array(change, { minLength: 1, maxLength: 3 }), async (changes) => {
      for (const [k, attributes] of instances.entries()) {
        await saveFile({ ...attributes, ...Object.fromEntries(changes) }, join(folder, `${k}`));
      }
      await readAndWrite(join(folder, '0'));
    });
  });
});

test.each([
  ['1.2.840.10008.1.2.5', 'encodeRle'],
  ['1.2.840.10008.1.2.4.70', 'encodeJpeg'],
  ['1.2.840.10008.1.2.4.80', 'encodeJpegLs'],
  ['1.2.840.10008.1.2.4.90', 'encodeJpeg2000'],
  ['1.2.840.10008.1.2.4.201', 'encodeHtJpeg2000'],
  ['1.2.840.10008.1.2.4.110', 'encodeJpegXl'],
] as const)('compressed pixels: %s', async (uid, encoder) => {
  const file = await encapsulated(xaRun(), uid, await compressed(xaRun(), encoder));
  await survivesEdits(saveBytes(file), readAndWrite, RUNS / 5);
  // A damaged frame must not spoil the codec for the next file.
  expect([...(await readProjections([saveBytes(file)])).acquisition.values]).toEqual([
    ...(xaRun().PixelData as Uint16Array),
  ]);
});

test('a deflated dataset', async () => {
  const file = part10('1.2.840.10008.1.2.1.99', deflateRawSync(await datasetBytes(xaRun())));
  await survivesEdits(saveBytes(file), readAndWrite);
});

test('our own form', async () => {
  const path = join(scratch(), 'own');
  await writeProjections(path, PARALLEL_SCAN, ramp(PARALLEL_SCAN), STAMP);
  await survivesEdits(path, readAndWrite);
});

test('a CT image', async () => {
  const folder = scratch();
  const { instances } = await writeCtSeries(VOLUME, REPORT, undefined, folder, STAMP);
  await survivesEdits(instances[0].path, () => readCtFolder(folder));
});

test('.npy', async () => {
  const file = npy('<f4', '3, 2, 5', new Uint8Array(ramp(PARALLEL_SCAN).buffer));
  await survivesEdits(saveBytes(file), (path) => readProjections([path], { scan: PARALLEL_SCAN }));
});

test('a scan file', () =>
  survivesEdits(saveBytes(JSON.stringify(PARALLEL_SCAN)), async (path) =>
    parsePartialScan(readJsonFile(path)),
  ));
