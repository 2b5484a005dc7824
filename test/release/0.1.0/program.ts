/** A user's program, written against release 0.1.0. It uses every export, and must never be edited. */
import {
  type Acquisition,
  type Beam,
  type CtSeries,
  type ErrorCode,
  type Flag,
  type Inspection,
  inspectProjections,
  type Method,
  parseScan,
  type PartialScan,
  type Projections,
  readCtFolder,
  type ReadOptions,
  readProjections,
  reconstruct,
  type Reconstruction,
  type ReconstructOptions,
  type Report,
  type Scan,
  scanSchema,
  type SeriesStamp,
  ShortarcError,
  type SourceIdentity,
  type Volume,
  writeCtSeries,
  type WrittenSeries,
} from 'shortarc';

// Values that a user builds. A new required field, or a field or a name that is gone, stops them compiling.

export const beams: Beam[] = ['parallel', 'fan', 'cone'];
export const methods: Method[] = ['network', 'tv', 'analytic'];
export const engines: ReconstructOptions['engine'][] = ['auto', 'cpu', 'tensorflow'];
export const formats: Projections['format'][] = ['xa', 'enhanced-xa', 'rt-image', 'ct-pd', 'shortarc', 'npy'];
export const flagCodes: Flag['code'][] = [
  'poor-fit',
  'lossy-input',
  'implausible-values',
  'conflicting-instance',
];
export const errorCodes: ErrorCode[] = [
  'invalid-scan',
  'invalid-input',
  'unsupported-input',
  'incomplete-series',
  'mixed-series',
  'limit-exceeded',
  'no-model',
  'invalid-model',
  'invalid-option',
  'engine-unavailable',
  'database-unavailable',
  'peer-failed',
  'no-match',
  'invalid-data-folder',
  'disk-full',
  'queue-full',
  'shutting-down',
  'engine-crashed',
  'timed-out',
  'delivery-failed',
  'cancelled',
  'invalid-request',
  'unsupported-media-type',
  'method-not-allowed',
  'unauthorized',
  'forbidden',
  'not-found',
  'wrong-state',
  'expired',
  'internal',
];
// @ts-expect-error The declarations must not have decayed to `any`.
export const noMethod: Method = 'guess';
// @ts-expect-error Nor those that come from a schema.
export const noScan: Scan = {};

const detector: Scan['detector'] = {
  shape: 'flat',
  columns: 8,
  rows: 1,
  columnPitchMm: 2,
  rowPitchMm: 2,
  columnOffsetMm: 0,
  rowOffsetMm: 0,
};
const leastScan: Scan = { beam: 'parallel', anglesDeg: [0, 45, 90, 135], detector };
const fullScan: Scan = {
  ...leastScan,
  beam: 'fan',
  sourceToAxisMm: 800,
  sourceToDetectorMm: 1200,
  detector: { ...detector, shape: 'arc' },
  volume: { size: [4, 4, 1], voxelMm: [2, 2, 2] },
  airIntensity: 1000,
  waterPerMm: 0.02,
};
export const partialScans: PartialScan[] = [{}, { detector: { rows: 1 }, volume: {} }, fullScan];

const flag: Flag = { code: 'lossy-input', message: 'The input was compressed.' };
const leastAcquisition: Acquisition = {
  scan: leastScan,
  values: new Float32Array(32).fill(0.1),
  quantity: 'lineIntegral',
};
const fullAcquisition: Acquisition = {
  scan: fullScan,
  values: new Float32Array(32).fill(900),
  quantity: 'intensity',
  flatField: new Float32Array(8).fill(1000),
  darkField: new Float32Array(8).fill(10),
  assumptions: ['The table was taken as level.'],
  flags: [flag],
};

const ownVolume: Volume = { size: [2, 2, 1], voxelMm: [1, 1.5, 2], hu: Float32Array.of(-1000, 0, 40, 1000) };
const leastReport: Report = {
  method: 'analytic',
  engine: 'cpu',
  beam: 'fan',
  views: 4,
  arcDeg: 135,
  missingArcDeg: 0,
  truncated: false,
  calibrated: true,
  samples: { nonPositive: 0, aboveAir: 0 },
  assumptions: [],
  flags: [],
  seconds: 1,
};
const fullReport: Report = {
  ...leastReport,
  method: 'network',
  model: 'own',
  engine: 'tensorflow',
  missingArcDeg: 45,
  missingDirectionDeg: 160,
  fit: { relativeResidual: 0.01, relativeNoise: 0.01, unexplained: 0 },
  flags: [flag],
};
const ownSource: SourceIdentity = {
  SpecificCharacterSet: 'ISO_IR 100',
  PatientName: 'Phantom^own',
  PatientID: 'PHANTOM-9',
  IssuerOfPatientID: 'SITE',
  StudyInstanceUID: '2.25.91',
  AccessionNumber: 'A9',
  PatientBirthDate: '20000101',
  PatientSex: 'O',
  PatientIdentityRemoved: 'NO',
  DeidentificationMethod: 'None',
  StudyDate: '20200101',
  StudyTime: '120000',
  StudyID: '9',
  StudyDescription: 'Phantom',
  ReferringPhysicianName: '',
  TimezoneOffsetFromUTC: '+0000',
  PatientPosition: 'HFS',
  Laterality: 'L',
  SeriesInstanceUID: '2.25.92',
  Manufacturer: 'Own',
  ManufacturerModelName: 'Bench',
  InstitutionName: 'Site',
  StationName: 'OR2',
  DeviceSerialNumber: '1',
};
const stamp: SeriesStamp = { seed: 'release', createdAt: new Date(0) };

export const standIns: [Reconstruction, Projections, Inspection, WrittenSeries, CtSeries] = [
  { volume: ownVolume, report: leastReport },
  { format: 'npy', acquisition: leastAcquisition },
  {
    format: 'xa',
    views: 4,
    quantity: 'intensity',
    scan: {},
    missing: [{ key: 'beam' }],
    assumptions: [],
    flags: [],
  },
  { studyUid: '2.25.1', seriesUid: '2.25.2', instances: [{ path: '1.dcm', sopInstanceUid: '2.25.3' }] },
  { patient: 'a', columns: 1, rows: 1, pixelMm: [1, 1], zMm: [0], hu: new Int16Array(1) },
];

// Values that a user reads. A field that is gone, or that has become optional, stops these compiling.

const numbers = (...values: number[]): number[] => values;
const texts = (...values: string[]): string[] => values;
const truths = (...values: boolean[]): boolean[] => values;
const codesOf = (flags: Flag[]): string[] =>
  flags.filter(({ message }) => message.length > 0).map(({ code }) => code);

function ofScan({ beam, anglesDeg, detector, ...rest }: Scan) {
  return {
    kind: texts(beam, detector.shape),
    views: anglesDeg.length,
    pixels: numbers(detector.columns, detector.rows, detector.columnPitchMm, detector.rowPitchMm),
    offsets: numbers(detector.columnOffsetMm, detector.rowOffsetMm),
    rest: numbers(rest.sourceToAxisMm ?? 0, rest.sourceToDetectorMm ?? 0, rest.waterPerMm ?? 0),
  };
}

const ofVolume = ({ size, voxelMm, hu }: Volume): number[] => numbers(...size, ...voxelMm, hu.length);

function ofReport(report: Report) {
  const { fit, samples } = report;
  const measures = numbers(report.missingArcDeg, report.seconds, samples.nonPositive, samples.aboveAir);
  if (fit) measures.push(fit.relativeResidual, fit.relativeNoise, fit.unexplained);
  return {
    kind: texts(report.method, report.engine, report.beam, report.model ?? 'no model'),
    arc: numbers(report.views, Math.round(report.arcDeg)),
    truths: truths(report.truncated, report.calibrated),
    finiteMeasures: measures.filter(Number.isFinite).length,
  };
}

function refusalOf(error: unknown): string[] {
  if (!(error instanceof ShortarcError)) throw error;
  const code: ErrorCode = error.code;
  return texts(error.name, code, typeof error.message);
}

/** What it saw, as JSON. `fixtures` is this folder, and `out` an empty one. */
export async function main(fixtures: string, out: string) {
  const run = `${fixtures}/inputs/pushed.dcm`;
  const options: ReadOptions = {
    scan: { waterPerMm: 0.02, volume: { size: [16, 16, 3], voxelMm: [20, 20, 20] } },
    flatField: `${fixtures}/inputs/air.npy`,
    darkField: `${fixtures}/inputs/dark.npy`,
    expectedViews: 12,
  };
  const inspection: Inspection = await inspectProjections([run], options);
  const bare: Inspection = await inspectProjections([`${fixtures}/inputs/lines.npy`]);
  const { format, acquisition, source }: Projections = await readProjections([run], options);
  const views: Projections = await readProjections([`${fixtures}/inputs/views`]);

  const progress: number[] = [];
  const how: ReconstructOptions = {
    method: 'tv',
    engine: 'cpu',
    modelDirs: [`${fixtures}/models`],
    withAnalytic: true,
    onProgress: (fraction) => progress.push(fraction),
  };
  const { volume, analytic, report }: Reconstruction = await reconstruct(acquisition, how);
  const least = await reconstruct(leastAcquisition, { method: 'analytic', engine: 'cpu' });
  const full = await reconstruct(fullAcquisition, { method: 'analytic', engine: 'cpu' });

  const written: WrittenSeries = await writeCtSeries(volume, report, source, `${out}/series`, stamp);
  const [series]: CtSeries[] = await readCtFolder(`${out}/series`);
  const own = await writeCtSeries(ownVolume, fullReport, ownSource, `${out}/own`, stamp);
  await writeCtSeries(ownVolume, leastReport, undefined, `${out}/unidentified`, stamp);

  const described = {
    beam: 'parallel',
    anglesDeg: [0, 90],
    detector: { columns: 8, rows: 1, columnPitchMm: 2, rowPitchMm: 2 },
  };
  const bySchema: Scan = scanSchema.parse(described);
  const ownError = new ShortarcError('internal', 'own', { cause: 'a cause' });
  return {
    inspection: [
      texts(inspection.format, inspection.quantity, inspection.scan.beam ?? '', ...codesOf(inspection.flags)),
      numbers(inspection.views, inspection.missing.length),
      truths(
        Array.isArray(inspection.assumptions),
        bare.missing.some(({ key }) => key === 'anglesDeg'),
      ),
    ],
    read: [texts(format, acquisition.quantity, source?.PatientID ?? ''), ofScan(acquisition.scan)],
    lengths: numbers(
      acquisition.values.length,
      acquisition.flatField?.length ?? 0,
      views.acquisition.values.length,
    ),
    reconstructed: [ofVolume(volume), analytic && ofVolume(analytic), ofReport(report), progress.at(-1)],
    least: [least.report.method, least.report.calibrated, least.volume.hu.every(Number.isFinite)],
    passedOn: truths(
      codesOf(full.report.flags).includes(flag.code),
      full.report.assumptions.includes('The table was taken as level.'),
    ),
    written: [
      texts(
        written.studyUid,
        written.seriesUid,
        own.studyUid,
        ...written.instances.map((one) => one.sopInstanceUid),
      ),
      written.instances.every(({ path }) => path.startsWith(out)),
    ],
    readBack: [
      numbers(series.columns, series.rows, ...series.pixelMm, ...series.zMm, series.hu.length),
      truths(
        series.patient.length > 0,
        series.hu.every((hu, at) => Math.abs(hu - Math.max(-1000, volume.hu[at])) <= 1),
      ),
      numbers(...(await readCtFolder(`${out}/own`))[0].hu),
    ],
    parsed: [ofScan(parseScan(described)), ofScan(bySchema), scanSchema.safeParse({}).success],
    schemaParts: [
      scanSchema.shape.beam.parse('cone'),
      scanSchema.partial().safeParse({ waterPerMm: 0.02 }).success,
      scanSchema.pick({ beam: true }).safeParse({ beam: 'fan' }).success,
    ],
    refusals: [
      await (async () => parseScan({}))().catch(refusalOf),
      await readProjections([run], { expectedViews: 13 }).catch(refusalOf),
      await reconstruct(leastAcquisition).catch(refusalOf),
      [...refusalOf(ownError), ownError instanceof Error, ownError.cause],
    ],
  };
}
