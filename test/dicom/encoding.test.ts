import { truncateSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import type { Attributes } from '../../src/dicom/encoding/encoder';
import { readHeader } from '../../src/dicom/header';
import { readProjections } from '../../src/io/projections';
import {
  compressed,
  ctPdViews,
  datasetBytes,
  encapsulated,
  framesOf,
  longHead,
  longWords,
  part10,
  read,
  refusal,
  saveBytes,
  words,
  xaRun,
} from '../support/dicom-files';

const [EXPLICIT, IMPLICIT, DEFLATED] = ['1.2.840.10008.1.2.1', '1.2.840.10008.1.2', '1.2.840.10008.1.2.1.99'];
const JPEG_LS = '1.2.840.10008.1.2.4.80';
const run = xaRun();
const readBytes = async (...files: Buffer[]) =>
  (await readProjections(files.map((file) => saveBytes(file)))).acquisition;
const expectSame = async (file: Buffer) => expect(await readBytes(file)).toEqual(await read(run));

test.each([
  ['1.2.840.10008.1.2.5', 'encodeRle'],
  ['1.2.840.10008.1.2.4.70', 'encodeJpeg'],
  [JPEG_LS, 'encodeJpegLs'],
  ['1.2.840.10008.1.2.4.90', 'encodeJpeg2000'],
  ['1.2.840.10008.1.2.4.201', 'encodeHtJpeg2000'],
  ['1.2.840.10008.1.2.4.110', 'encodeJpegXl'],
] as const)('reads %s (%s)', async (uid, encoder) => {
  await expectSame(await encapsulated(run, uid, await compressed(run, encoder)));
});

test('reads frames that are deflated, or encapsulated as they are', async () => {
  await expectSame(await encapsulated(run, '1.2.840.10008.1.2.1.98', framesOf(run)));
  await expectSame(
    await encapsulated(
      run,
      '1.2.840.10008.1.2.8.1',
      framesOf(run).map((frame) => deflateRawSync(frame)),
    ),
  );
});

test('joins fragments by the offset table, or by their markers', async () => {
  const halves = (frames: Uint8Array[]) =>
    frames.flatMap((frame) => [frame.subarray(0, 20), frame.subarray(20)]);
  const table = framesOf(run).map(({ length }, k) => k * (length + 16));
  await expectSame(await encapsulated(run, '1.2.840.10008.1.2.1.98', halves(framesOf(run)), table));
  await expectSame(await encapsulated(run, JPEG_LS, halves(await compressed(run, 'encodeJpegLs'))));
});

test('reads a deflated dataset, a bare one, and one whose meta information is wrong', async () => {
  const bytes = await datasetBytes(run);
  for (const file of [
    part10(DEFLATED, deflateRawSync(bytes)),
    bytes,
    part10(IMPLICIT, bytes),
    part10(EXPLICIT, bytes).subarray(132),
  ]) {
    await expectSame(file);
  }
});

test('passes over large private values and sequences of unknown VR and length', async () => {
  const header = await datasetBytes({ ...run, PixelData: undefined });
  const pixels = (await datasetBytes(run)).subarray(header.length);
  const decoy = [words(0x28, 0x10), longWords(2), words(77)];
  const sequence = [
    words(0xfffe, 0xe000, 0xffff, 0xffff),
    ...decoy,
    words(0xfffe, 0xe00d, 0, 0, 0xfffe, 0xe0dd, 0, 0),
  ];
  const large = [longHead(0x29, 0x1001, 'OB', 300_000), Buffer.alloc(300_000)];
  await expectSame(
    part10(EXPLICIT, header, ...large, longHead(0x29, 0x1002, 'UN', 0xffffffff), ...sequence, pixels),
  );
});

describe('private geometry gives one result', () => {
  type Rewrite = (group: number, element: number, vr: string, value: Buffer) => Buffer[];
  const explicit: Rewrite = (group, element, vr, value) =>
    ['OW', 'UN'].includes(vr)
      ? [longHead(group, element, vr, value.length), value]
      : [words(group, element), Buffer.from(vr), words(value.length), value];

  async function rewritten(attributes: Attributes, rewrite: Rewrite) {
    const bytes = await datasetBytes(attributes);
    const parts = [];
    for (let at = 0; at < bytes.length;) {
      const vr = bytes.toString('latin1', at + 4, at + 6);
      const [start, length] =
        vr === 'OW' ? [at + 12, bytes.readUInt32LE(at + 8)] : [at + 8, bytes.readUInt16LE(at + 6)];
      parts.push(
        ...rewrite(
          bytes.readUInt16LE(at),
          bytes.readUInt16LE(at + 2),
          vr,
          bytes.subarray(start, start + length),
        ),
      );
      at = start + length;
    }
    return Buffer.concat(parts);
  }

  test.each<[string, string, Rewrite]>([
    [
      'implicit VR',
      IMPLICIT,
      (group, element, _, value) => [words(group, element), longWords(value.length), value],
    ],
    ['UN', EXPLICIT, (group, element, vr, value) => explicit(group, element, group % 2 ? 'UN' : vr, value)],
    [
      "another block, behind another vendor's",
      EXPLICIT,
      (group, element, vr, value) =>
        group % 2 === 0
          ? explicit(group, element, vr, value)
          : [
              ...explicit(group, 0x10, 'LO', Buffer.from('VENDOR')),
              ...explicit(group, 0x42, 'LO', Buffer.from('CT IMG ACQUISITION')),
              ...explicit(group, element + 0x3200, vr, value),
              ...explicit(group, element, vr, Buffer.alloc(value.length, 0x41)),
            ],
    ],
  ])('as %s', async (_, uid, rewrite) => {
    const files = await Promise.all(
      ctPdViews().map(async (view) => part10(uid, await rewritten(view, rewrite))),
    );
    expect(await readBytes(...files)).toEqual(await read(ctPdViews()));
  });
});

test('flags lossy input, now or earlier in its life', async () => {
  const frames = await compressed(run, 'encodeJpegLs');
  const nearLossless = async (LossyImageCompression?: string) =>
    (await readBytes(await encapsulated({ ...run, LossyImageCompression }, '1.2.840.10008.1.2.4.81', frames)))
      .flags;
  expect(await nearLossless()).toMatchObject([{ code: 'lossy-input' }]);
  expect(await nearLossless('00')).toEqual([]);
  expect((await read({ ...run, LossyImageCompression: '01' })).flags).toMatchObject([
    { code: 'lossy-input' },
  ]);
});

test('refuses a file that is cut anywhere', async () => {
  const bytes = await datasetBytes(run);
  const files = [
    part10(EXPLICIT, bytes),
    part10(DEFLATED, deflateRawSync(bytes)),
    await encapsulated(run, JPEG_LS, await compressed(run, 'encodeJpegLs')),
  ];
  for (const file of files) {
    for (let length = 133; length < file.length - 4; length += 23) {
      await expect(readBytes(file.subarray(0, length))).rejects.toMatchObject(
        refusal('invalid-input', /truncated/),
      );
    }
  }
});

test.each([
  ['1.2.840.10008.1.2.5', 'encodeRle'],
  ['1.2.840.10008.1.2.4.70', 'encodeJpeg'],
  ['1.2.840.10008.1.2.4.90', 'encodeJpeg2000'],
  ['1.2.840.10008.1.2.4.110', 'encodeJpegXl'],
] as const)('refuses a frame that is cut short inside a whole file (%s)', async (uid, encoder) => {
  const frames = (await compressed(run, encoder)).map((frame) => frame.subarray(0, -20));
  await expect(readBytes(await encapsulated(run, uid, frames))).rejects.toMatchObject(
    refusal('invalid-input', /frame/),
  );
});

test('refuses video by its transfer syntax', async () => {
  await expect(readBytes(await encapsulated(run, '1.2.840.10008.1.2.4.102', []))).rejects.toThrow(/4\.102/);
});

describe('limits are refused from the header', () => {
  const expectOverLimit = (path: string, message: RegExp) =>
    expect(readHeader(path)).rejects.toMatchObject(refusal('limit-exceeded', message));

  test.each<[Attributes, RegExp]>([
    [{ NumberOfFrames: 4097 }, /frames/],
    [{ Rows: 8193 }, /rows or columns/],
    [{ NumberOfFrames: 17, Rows: 8192, Columns: 8192 }, /decoded pixels/],
  ])('%j', async (change, message) => {
    await expectOverLimit(saveBytes(await encapsulated({ ...run, ...change }, JPEG_LS, [])), message);
  });

  test('a file over 2 GiB, before or after inflating', async () => {
    const header = await datasetBytes({ ...run, PixelData: undefined });
    const sparse = saveBytes(part10(EXPLICIT, header));
    truncateSync(sparse, 2 ** 31 + 1);
    await expectOverLimit(sparse, /bytes in an instance/);
    const bomb = Buffer.concat([header, longHead(0x7fe0, 0x10, 'OW', 3e9), Buffer.alloc(1e6)]);
    await expectOverLimit(saveBytes(part10(DEFLATED, deflateRawSync(bomb))), /inflated/);
  });

  test('attributes without end, and sequences without bottom', async () => {
    const header = await datasetBytes({ ...run, PixelData: undefined });
    const sparse = saveBytes(part10(EXPLICIT, header, longHead(0x29, 0x1001, 'OB', 1e9)));
    truncateSync(sparse, 1e9);
    await expectOverLimit(sparse, /attributes before the pixels/);
    const level = Buffer.concat([
      longHead(0x29, 0x1001, 'SQ', 0xffffffff),
      words(0xfffe, 0xe000, 0xffff, 0xffff),
    ]);
    await expectOverLimit(saveBytes(part10(EXPLICIT, header, ...Array(5000).fill(level))), /nested/);
  });

  test.each([
    [JPEG_LS, 'encodeJpegLs'],
    ['1.2.840.10008.1.2.4.90', 'encodeJpeg2000'],
    ['1.2.840.10008.1.2.4.110', 'encodeJpegXl'],
  ] as const)('a frame larger than Rows and Columns say (%s)', async (uid, encoder) => {
    const file = await encapsulated({ ...run, Rows: 2 }, uid, await compressed(run, encoder));
    await expect(readBytes(file)).rejects.toThrow(/is 6 x 9 x 1, but Rows and Columns say 2 x 9/);
  });
});

test('reads the header of a 600 MB run without its pixels', async () => {
  const header = await datasetBytes({
    ...run,
    NumberOfFrames: 300,
    Rows: 1000,
    Columns: 1000,
    PixelData: undefined,
  });
  const start = part10(EXPLICIT, header, longHead(0x7fe0, 0x10, 'OW', 6e8));
  const path = saveBytes(start);
  truncateSync(path, start.length + 6e8);
  const before = process.memoryUsage().arrayBuffers;
  expect((await readHeader(path)).frames).toBe(300);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e7);
});
