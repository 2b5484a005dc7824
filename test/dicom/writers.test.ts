import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { readCtFolder } from '../../src/dicom/ct-reader';
import { writeCtSeries } from '../../src/dicom/ct-writer';
import { type Attributes, decimalString } from '../../src/dicom/encoding/encoder';
import { openInstance } from '../../src/dicom/encoding/instance';
import { readHeader } from '../../src/dicom/header';
import { greyscale16 } from '../../src/dicom/new-series';
import { writeProjections, writeXaRun } from '../../src/dicom/projection-writers';
import { readProjections } from '../../src/io/projections';
import { parseScan } from '../../src/geometry/scan';
import { plus } from '../../src/geometry/space';
import { matrixOf, viewVectorsOf } from '../../src/geometry/view-vectors';
import { range, refusal, rtImages, saveBytes, saveFile, saveFolder, xaRun } from '../support/dicom-files';
import { scratch } from '../support/scratch';
import { CONE_SCAN, PARALLEL_SCAN, ramp, REPORT, STAMP, VOLUME } from '../support/dicom-samples';

async function write({ volume = VOLUME, report = REPORT, stamp = STAMP, from = {} as Attributes } = {}) {
  const { source } = await readProjections([await saveFile({ ...xaRun(), ...from })]);
  const folder = scratch();
  const written = await writeCtSeries(volume, report, source, folder, stamp);
  const paths = written.instances.map(({ path }) => path);
  return { ...written, folder, paths, first: (await openInstance(paths[0]))!.dataset };
}

describe('the CT writer', () => {
  test('puts every voxel where it belongs', async () => {
    const { folder, first } = await write();
    const [series] = await readCtFolder(folder);
    expect(series).toMatchObject({ columns: 4, rows: 3, pixelMm: [0.5, 2], zMm: [-1.5, 1.5] });
    expect([...series.hu]).toEqual([...VOLUME.hu].map(Math.round));
    expect(first.numbers('ImagePositionPatient')).toEqual([-0.75, -2, -1.5]);
  });

  test('gives the same bytes for the same arguments, and other UIDs for another seed', async () => {
    const [a, b] = [await write(), await write({ report: { ...REPORT, seconds: 99 } })];
    const other = await write({ stamp: { ...STAMP, seed: 'other' } });
    expect(a.paths.map((path) => readFileSync(path))).toEqual(b.paths.map((path) => readFileSync(path)));
    const uids = [a, other].flatMap(({ seriesUid, instances }) => [
      seriesUid,
      ...instances.map((slice) => slice.sopInstanceUid),
    ]);
    expect(new Set(uids).size).toBe(6);
    for (const uid of uids) expect(uid).toMatch(/^2\.25\.[1-9]\d{0,38}$/);
  });

  test("keeps the patient's and the study's bytes, but not a detail that is too long", async () => {
    const from = {
      SpecificCharacterSet: '\\ISO 2022 IR 87',
      PatientName: 'Sato=\x1b$B:4F#\x1b(B',
      AccessionNumber: 'A'.repeat(20),
    };
    const { first, studyUid } = await write({
      from: { ...from, StudyID: 'S'.repeat(36), TimezoneOffsetFromUTC: '-0530' },
    });
    for (const [keyword, value] of Object.entries(from))
      expect(first.text(keyword as keyof typeof from)).toBe(value);
    expect([studyUid, first.text('PatientID'), first.text('StudyID')]).toEqual(['1.2.3', 'P1', undefined]);
    expect([first.text('SeriesDate'), first.text('SeriesTime')]).toEqual(['20260101', '213405']);
  });

  test('gives each scan without a source a patient of its own', async () => {
    const patient = async (seed: string) => {
      const { instances } = await writeCtSeries(VOLUME, REPORT, undefined, scratch(), { ...STAMP, seed });
      return (await readHeader(instances[0].path)).patient;
    };
    expect(await patient('a')).not.toBe(await patient('b'));
  });

  test('records the method, model, arc and notice', async () => {
    const { first } = await write();
    expect(first.text('SeriesDescription')).toBe('Shortarc network 150deg');
    expect(first.text('DerivationDescription')).toMatch(
      /Not a cleared medical device.*network.*cone-1.*150.0 degrees/,
    );
    expect(first.text('RescaleType')).toBe('HU');
  });

  test('shows flags and missing calibration in the series description, however many there are', async () => {
    const flags = (['poor-fit', 'lossy-input', 'implausible-values'] as const).map((code) => ({
      code,
      message: '≥ 3°',
    }));
    const one = (await write({ report: { ...REPORT, flags: flags.slice(0, 1) } })).first;
    const all = (await write({ report: { ...REPORT, flags, calibrated: false } })).first;
    expect(one.text('SeriesDescription')).toBe('Shortarc network 150deg FLAGGED poor-fit');
    expect(all.text('SeriesDescription')).toBe('Shortarc network 150deg UNCALIBRATED FLAGGED x3');
    expect(all.text('ImageComments')).toContain('Flag implausible-values: ? 3 degrees');
    expect(all.text('RescaleType')).toBe('US');
  });

  test('names insufficient data first, and tells what is missing, cut off and corrected', async () => {
    const flags = (['poor-fit', 'insufficient-data'] as const).map((code) => ({ code, message: 'Why.' }));
    const corrections = [{ name: 'rings' as const, size: 3, unit: '%', message: 'Gains were evened out.' }];
    const report = {
      ...REPORT,
      flags,
      corrections,
      truncated: true,
      missingArcDeg: 60.2,
      missingDirectionDeg: 75,
    };
    const description = async (change: object) =>
      (await write({ report: { ...report, ...change } })).first.text('SeriesDescription');
    expect(await description({ flags: flags.slice(1) })).toBe(
      'Shortarc network 150deg TRUNCATED FLAGGED insufficient-data',
    );
    expect(await description({})).toBe('Shortarc network 150deg FLAGGED insufficient-data,poor-fit');
    expect(await description({ method: 'analytic', calibrated: false })).toBe(
      'Shortarc analytic UNCALIBRATED FLAGGED insufficient-data+1',
    );
    const { first } = await write({ report });
    expect(first.text('ImageComments')).toMatch(
      /Missing: 60 .* direction 75 .*\r\nTruncated.*\r\nCorrection rings: Gains/,
    );
    expect(first.text('DerivationDescription')).toMatch(/Corrections: rings\.$/);
  });

  test.each<[string, Attributes, string]>([
    [
      'a clock that is ahead',
      { StudyDate: '20260103', StudyTime: '1401', ContentDate: '20260103', ContentTime: '140312.5' },
      '20260103 140312.5',
    ],
    [
      'a stated zone',
      { StudyDate: '20260102', StudyTime: '1401', TimezoneOffsetFromUTC: '+1100' },
      '20260102 140405',
    ],
  ])('never predates its source, with %s', async (_, from, expected) => {
    const { first } = await write({ from });
    expect(`${first.text('SeriesDate')} ${first.text('SeriesTime')}`).toBe(expected);
  });

  test("keeps this process's clock when the source states no zone", async () => {
    const createdAt = Object.assign(new Date(STAMP.createdAt), { getTimezoneOffset: () => -660 });
    const { first } = await write({
      stamp: { ...STAMP, createdAt },
      from: { StudyDate: '20260102', StudyTime: '1401' },
    });
    expect(first.text('SeriesTime')).toBe('140405');
  });

  test('carries the voltage, the body part and lossy compression', async () => {
    const from = {
      KVP: '125',
      BodyPartExamined: 'KNEE',
      Laterality: 'L',
      LossyImageCompression: '01',
      LossyImageCompressionRatio: '9',
    };
    const { first } = await write({ from });
    for (const [keyword, value] of Object.entries(from))
      expect(first.text(keyword as keyof typeof from)).toBe(value);
    const flags = [{ code: 'lossy-input' as const, message: '' }];
    expect((await write({ report: { ...REPORT, flags } })).first.text('LossyImageCompression')).toBe('01');
  });

  describe("in the source's frame of reference", () => {
    const stamp = { ...STAMP, frameOfReference: 'source' as const };
    const placed = rtImages().map((view) => ({
      ...view,
      FrameOfReferenceUID: '1.7',
      IsocenterPosition: [10, -200.5, 30],
    }));
    const writeFrom = async (views: Attributes[], how: typeof STAMP = stamp) => {
      const { source } = await readProjections([await saveFolder(views)]);
      const { instances } = await writeCtSeries(
        { ...VOLUME, offsetMm: [0, 0, 4] },
        REPORT,
        source,
        scratch(),
        how,
      );
      const { dataset } = (await openInstance(instances[0].path))!;
      return [
        dataset.text('FrameOfReferenceUID'),
        dataset.numbers('ImagePositionPatient'),
        dataset.number('SliceLocation'),
      ];
    };

    test('lies at the isocentre, and only when asked', async () => {
      expect(await writeFrom(placed)).toEqual(['1.7', [9.25, -202.5, 32.5], 32.5]);
      expect(await writeFrom(placed, STAMP)).toEqual([
        expect.stringMatching(/^2\.25/),
        [-0.75, -2, 2.5],
        2.5,
      ]);
    });

    test.each<[Attributes[], RegExp]>([
      [[xaRun()], /FrameOfReferenceUID .* IsocenterPosition/],
      [placed.with(2, { ...placed[2], IsocenterPosition: [10, -200.5, 31] }), /: IsocenterPosition/],
      [placed.with(2, { ...placed[2], FrameOfReferenceUID: '1.8' }), /: FrameOfReferenceUID/],
      [placed.map((view) => ({ ...view, PatientPosition: undefined })), /: PatientPosition/],
    ])('is refused rather than guessed (%#)', (views, message) =>
      expect(writeFrom(views)).rejects.toMatchObject(refusal('invalid-input', message)),
    );
  });

  test.each([32767.4, 32768, -40000, 1e9])('never wraps %d HU', async (value) => {
    const { paths, first } = await write({ volume: { ...VOLUME, hu: VOLUME.hu.with(23, value) } });
    const [bytes, slope] = [readFileSync(paths[1]), first.number('RescaleSlope')!];
    expect(Math.abs(bytes.readInt16LE(bytes.length - 2) * slope - value)).toBeLessThanOrEqual(slope / 2);
  });

  test('refuses a volume that is not finite', async () => {
    await expect(write({ volume: { ...VOLUME, hu: VOLUME.hu.with(3, NaN) } })).rejects.toThrow(/not finite/);
  });

  test('writes nothing that is taken for projections', async () => {
    const { paths, folder } = await write();
    expect(await readHeader(paths[0])).toMatchObject({ ownOutput: true, format: undefined });
    await expect(readProjections([folder])).rejects.toMatchObject(
      refusal('unsupported-input', /Shortarc wrote/),
    );
  });

  test('fits every number into the 16 characters of a DS', () => {
    fc.assert(
      fc.property(fc.double({ min: -1e300, max: 1e300, noNaN: true }), (value) => {
        const text = decimalString(value);
        expect(text).toMatch(/^[-+.e\d]{1,16}$/);
        expect(Math.abs(Number(text) - value)).toBeLessThanOrEqual(Math.abs(value) * 1e-8);
      }),
      { seed: 1, numRuns: 300, examples: [[0.1 + 0.2], [-1 / 3], [-1.2345678901234e-7]] },
    );
  });
});

describe('the projection writers', () => {
  test('our own form carries any scan and its values exactly', async () => {
    const path = join(scratch(), 'own');
    await writeProjections(path, PARALLEL_SCAN, ramp(PARALLEL_SCAN), { source: { PatientID: 'SIM' } });
    const { format, acquisition, source } = await readProjections([path]);
    expect([format, source?.PatientID, acquisition.quantity]).toEqual(['shortarc', 'SIM', 'lineIntegral']);
    expect([acquisition.scan, acquisition.values]).toEqual([PARALLEL_SCAN, ramp(PARALLEL_SCAN)]);

    const newer = readFileSync(path);
    newer[newer.indexOf('7100011055530200', 0, 'hex') + 8] = 2;
    await expect(readProjections([saveBytes(newer)])).rejects.toMatchObject(
      refusal('unsupported-input', /Version .* is 2/),
    );
  });

  test.each([0, 100, 170, 260])('an XA run from %d degrees reads back', async (start) => {
    const scan = parseScan({ ...CONE_SCAN, anglesDeg: [start, start + 30.5, start + 200] });
    const [path, lines] = [join(scratch(), 'run'), ramp(scan)];
    const { airIntensity } = await writeXaRun(path, scan, lines);
    const { acquisition } = await readProjections([path]);
    expect(acquisition.assumptions).toEqual([]);
    expect({
      ...acquisition.scan,
      anglesDeg: acquisition.scan.anglesDeg.map((a) => (a + 720) % 360),
    }).toEqual({
      ...scan,
      anglesDeg: scan.anglesDeg.map((a) => a % 360),
    });
    acquisition.values.forEach((count, i) => expect(Math.log(airIntensity / count)).toBeCloseTo(lines[i], 3));
  });

  test('matrices are kept by our own form, and refused by an XA run', async () => {
    const projectionMatrices = viewVectorsOf(CONE_SCAN).map((view, k) =>
      matrixOf({ ...view, source: plus(view.source, [0, 0, k]) }, CONE_SCAN.detector),
    );
    const [scan, path] = [
      parseScan({ ...CONE_SCAN, projectionMatrices, relativeExposure: [1, 2, 3] }),
      join(scratch(), 'own'),
    ];
    await writeProjections(path, scan, ramp(scan), { kvp: 120 });
    const { acquisition } = await readProjections([path]);
    expect([JSON.stringify(acquisition.scan), acquisition.kvp]).toEqual([JSON.stringify(scan), 120]);
    await expect(readProjections([path], { scan: { sourceToAxisMm: 700 } })).rejects.toThrow(
      /holds projectionMatrices/,
    );
    await expect(writeXaRun(path, scan, ramp(scan))).rejects.toThrow(/cannot hold projectionMatrices/);
  });

  test("an XA run has the voltage, and each view's exposure in its counts", async () => {
    const [scan, path] = [{ ...CONE_SCAN, relativeExposure: [1, 2, 0.5] }, join(scratch(), 'run')];
    const { airIntensity } = await writeXaRun(path, scan, new Float32Array(30), { kvp: 110 });
    const { values, kvp } = (await readProjections([path])).acquisition;
    expect([kvp, ...[0, 10, 20].map((i) => values[i] / airIntensity)]).toEqual([110, 1, 2, 0.5]);
  });

  test('a value too long for its VR is written as UN, and reads back', async () => {
    const values = range(4096).map((k) => Number(decimalString(-1000 - (k + 0.5) / 7.3)));
    const path = await saveFile({ ...xaRun(), PositionerPrimaryAngleIncrement: values });
    expect(readFileSync(path).includes('18002015554e', 0, 'hex')).toBe(true);
    expect((await openInstance(path))?.dataset.numbers('PositionerPrimaryAngleIncrement')).toEqual(values);
  });

  test('an XA run refuses a scan that it cannot describe', async () => {
    await expect(writeXaRun(join(scratch(), 'run'), PARALLEL_SCAN, ramp(PARALLEL_SCAN))).rejects.toThrow(
      /only a cone/,
    );
  });
});

describe('the CT reader', () => {
  const slice = (z: number, change: Attributes = {}): Attributes => ({
    ...greyscale16(2, 3, 'signed'),
    SOPClassUID: '1.2.840.10008.5.1.4.1.1.2',
    SOPInstanceUID: '1.2',
    SeriesInstanceUID: '1.3',
    Modality: 'CT',
    PatientID: 'A',
    ImagePositionPatient: [0, 0, z],
    ImageOrientationPatient: [1, 0, 0, 0, 1, 0],
    PixelSpacing: [2, 0.5],
    PixelData: Int16Array.of(1, 2, 3, 4, 5, z),
    ...change,
  });

  test('sorts slices, groups series, and passes over what is not an axial CT', async () => {
    const series = await readCtFolder(
      await saveFolder([
        slice(1, { SeriesInstanceUID: '1.5', PatientID: 'B' }),
        slice(1, { SeriesInstanceUID: '1.4' }),
        slice(-8),
        slice(9),
        slice(9),
        slice(7),
        slice(20, { ImageType: 'ORIGINAL\\PRIMARY\\LOCALIZER' }),
        slice(21, { ImageOrientationPatient: [1, 0, 0, 0, 0.966, -0.259] }),
        slice(22, { Modality: 'MR' }),
      ]),
    );
    expect(series.map(({ zMm }) => zMm)).toEqual([[-8, 7, 9], [1], [1]]);
    expect(series[0].hu.filter((_, i) => i % 6 === 5)).toEqual(Int16Array.of(-8, 7, 9));
    expect(series.map(({ patient }) => patient === series[0].patient)).toEqual([true, true, false]);
  });

  test.each<[Attributes, number[], number[]]>([
    [{ ImageOrientationPatient: [-1, 0, 0, 0, -1, 0] }, [6, 5, 4, 3, 2, 1], [0.5, 2]],
    [{ ImageOrientationPatient: [0, 1, 0, -1, 0, 0] }, [4, 1, 5, 2, 6, 3], [2, 0.5]],
    [{ RescaleSlope: 20, RescaleIntercept: -1050 }, [-1000, -1000, -990, -970, -950, -930], [0.5, 2]],
    [{ PixelPaddingValue: 4, PixelPaddingRangeLimit: 3 }, [1, 2, -1000, -1000, 5, 6], [0.5, 2]],
  ])('honours %j', async (change, hu, pixelMm) => {
    expect(await readCtFolder(await saveFolder([slice(6, change)]))).toMatchObject([
      { hu: Int16Array.from(hu), pixelMm },
    ]);
  });
});
