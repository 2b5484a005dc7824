/** Reads one scan from DICOM files or plain images. */
import { mergeScans, parseScan, type PartialScan, type Scan } from '../geometry/scan';
import { withViews, withWindow } from '../geometry/scan-edits';
import type { Acquisition, Flag, StreamedAcquisition } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { meanOf, readField } from './flat-dark-field';
import { named } from '../dicom/encoding/dictionary';
import type { Reading, RequiredKey } from '../dicom/formats/format';
import type { SourceIdentity } from '../dicom/identity';
import { areaOf, arrangedPair, arrangedStep } from '../dicom/layout';
import {
  type FormatName,
  type InputReading,
  openProjections,
  type ProjectionInput,
} from './projection-input';
import { readRtkGeometry } from './rtk/geometry-file';
import { rtkMatrices } from './rtk/matrices';
import { matrixOfView } from './rtk/view';
import { mean } from '../support/statistics';
import { damaged } from '../dicom/refusals';

export interface ReadOptions {
  /** Overrides the attributes, key by key. For plain images it is the whole geometry. */
  scan?: PartialScan;
  /** RTK's XML. It replaces the angles, distances, offsets and matrices of the attributes and of `scan`. */
  geometry?: string;
  /** A file or a folder of frames with no object in the beam, stored as the projections are. */
  flatField?: string;
  /** Likewise, with the beam off. */
  darkField?: string;
  /** A DICOM series with any other number of views is refused. */
  expectedViews?: number;
  /** Goes on with the views that are there when some files of a series are missing, and says so. */
  allowMissingViews?: boolean;
}

export interface Projections {
  format: FormatName;
  acquisition: Acquisition;
  /** Only DICOM has one. */
  source?: SourceIdentity;
}

export interface StreamedProjections extends Omit<Projections, 'acquisition'> {
  acquisition: StreamedAcquisition;
}

export interface Frames {
  /** `[rows, columns]`. */
  mean: Float32Array;
  rows: number;
  columns: number;
  /** What the file says, under what was given. It may lack an orbit. */
  scan: PartialScan;
  kvp?: number;
  /** The mean of the tube's outputs. */
  exposure?: number;
}

/** What can be told of a scan without reading its pixels. */
export interface Inspection {
  format: FormatName;
  views: number;
  quantity: Acquisition['quantity'];
  /** Whole when nothing is `missing`. */
  scan: PartialScan;
  /** The tube's voltage, if the files state it. */
  kvp?: number;
  /** Keys of the scan description that must still be given, each with the attribute that would have held it. */
  missing: { key: string; attribute?: string }[];
  assumptions: string[];
  flags: Flag[];
}

/** `paths` are DICOM files and folders that hold one scan between them, one stack, or numbered images or their folder. */
export async function readProjections(paths: string[], options: ReadOptions = {}): Promise<Projections> {
  const { acquisition: streamed, ...rest } = await streamProjections(paths, options);
  const { eachView, ...acquisition } = streamed;
  const { anglesDeg, detector } = acquisition.scan;
  const values = new Float32Array(anglesDeg.length * detector.rows * detector.columns);
  await eachView((view, index) => values.set(view, index * view.length));
  checkFinite(values, acquisition.scan);
  return { ...rest, acquisition: { ...acquisition, values } };
}

/** As `readProjections`, but the pixels stay in the files until `eachView` asks for them. */
export async function streamProjections(
  paths: string[],
  options: ReadOptions = {},
): Promise<StreamedProjections> {
  const { input, reading, inspect } = await open(paths, options);
  const { scan: partial, missing } = inspect();
  if (missing.length > 0) {
    const keys = missing.map(({ key, attribute }) => (attribute ? `${key} (no ${attribute})` : key));
    throw new ShortarcError('invalid-scan', `the scan description must give ${keys.join(', ')}`);
  }
  const scan = parseScan(partial);
  const field = async (path: string | undefined): Promise<Float32Array | undefined> => {
    if (path === undefined) return undefined;
    if (input.quantity === 'intensity') return readField(path, input, reading);
    reading.assume('The projections are line integrals already, so no flat or dark field was applied.');
    return undefined;
  };
  const [flatField, darkField] = [await field(options.flatField), await field(options.darkField)];
  const { format, quantity, assumptions, flags } = inspect();
  const acquisition = {
    ...input.detector,
    scan,
    eachView: input.eachView,
    quantity,
    flatField,
    darkField,
    assumptions,
    flags,
  };
  return { format, acquisition, source: input.source };
}

/** Refuses what `readProjections` would refuse from the headers, except that it lists missing values. */
export async function inspectProjections(paths: string[], options: ReadOptions = {}): Promise<Inspection> {
  return (await open(paths, options)).inspect();
}

/** The mean of a file's frames, from one up, arranged as its views would be. It needs no geometry. */
export async function readFrames(path: string, given: PartialScan = {}): Promise<Frames> {
  const lists = { anglesDeg: undefined, projectionMatrices: undefined, relativeExposure: undefined };
  const reading: InputReading = {
    given: { ...given, ...lists, quantity: 'intensity' },
    fieldPaths: [],
    areFrames: true,
    assume: () => undefined,
  };
  const input = await openProjections([path], undefined, reading);
  const { top, bottom, left, right } = input.window;
  const [columns, rows] = arrangedPair([bottom - top, right - left], input.layout);
  const { kvp, exposures } = input.detector ?? {};
  return {
    mean: await meanOf(path, input.eachView, rows * columns),
    rows,
    columns,
    scan: cutToWindow(withOverrides(input, given), input, reading),
    kvp,
    exposure: exposures && mean(exposures),
  };
}

async function open(
  paths: string[],
  { scan: described = {}, geometry, flatField, darkField, expectedViews, allowMissingViews }: ReadOptions,
): Promise<{ input: ProjectionInput; reading: Reading; inspect: () => Inspection }> {
  const assumptions = new Set<string>();
  const rtkViews = geometry === undefined ? undefined : await readRtkGeometry(geometry);
  // Until the pixels are placed, RTK's own matrices tell a reader that the orbit is given, and of how many views.
  const given = rtkViews
    ? { ...described, anglesDeg: undefined, projectionMatrices: rtkViews.map(matrixOfView) }
    : described;
  const fieldPaths = [flatField, darkField].filter((path) => path !== undefined);
  const reading: InputReading = {
    given,
    allowMissingViews,
    fieldPaths,
    assume: (sentence) => assumptions.add(sentence),
  };
  const input = await openProjections(paths, expectedViews, reading);
  const whole = withOverrides(input, input.keptViews ? withViews(given, input.keptViews) : given);
  if (rtkViews) {
    const { columnPitchMm, rowPitchMm } = whole.detector ?? {};
    const kept = input.keptViews?.map((view) => rtkViews[view]) ?? rtkViews;
    if (kept.length !== input.shape[0])
      throw new ShortarcError(
        'invalid-scan',
        `there are ${input.shape[0]} views, but the geometry has ${kept.length}`,
      );
    if (columnPitchMm && rowPitchMm)
      whole.projectionMatrices = rtkMatrices(kept, input, { columnPitchMm, rowPitchMm }, reading);
  } else if (input.placement && !whole.projectionMatrices) {
    reading.assume(
      "Without RTK's geometry the stack's origin and direction are not used: row 0 is nearest the head.",
    );
  }
  const scan = cutToWindow(whole, input, reading);
  const { format, shape, quantity, flags } = input;
  const missing = missingKeys(scan, input);
  return {
    input,
    reading,
    inspect: () => ({
      format,
      views: shape[0],
      quantity,
      scan,
      kvp: input.detector?.kvp,
      missing,
      assumptions: [...assumptions],
      flags,
    }),
  };
}

function withOverrides({ scan, shape, layout }: ProjectionInput, given: PartialScan): PartialScan {
  const [columns, rows] = arrangedPair([shape[1], shape[2]], layout);
  for (const [key, count] of [
    ['columns', columns],
    ['rows', rows],
  ] as const) {
    const stated = given.detector?.[key] ?? count;
    if (stated !== count) {
      throw new ShortarcError(
        'invalid-scan',
        `detector.${key} is ${stated}, but the projections have ${count} ${key}`,
      );
    }
  }
  // A parallel beam has no distances, whatever the attributes say.
  const found =
    given.beam === 'parallel' ? { ...scan, sourceToAxisMm: undefined, sourceToDetectorMm: undefined } : scan;
  return mergeScans(found, { detector: { columns, rows } }, given);
}

/** Offsets, stated or given, are those of the whole image. */
function cutToWindow(
  scan: PartialScan,
  { shape, window, layout }: ProjectionInput,
  reading: Reading,
): PartialScan {
  if (areaOf(window) === shape[1] * shape[2]) return scan;
  const { top, bottom, left, right } = window;
  const [columns, rows] = arrangedPair([bottom - top, right - left], layout);
  const [across, down] = arrangedStep([(top + bottom - shape[1]) / 2, (left + right - shape[2]) / 2], layout);
  const [wholeColumns, wholeRows] = arrangedPair([shape[1], shape[2]], layout);
  const first = { left: (wholeColumns - columns) / 2 + across, top: (wholeRows - rows) / 2 + down };
  reading.assume(`Only the ${columns} columns and ${rows} rows inside the collimator or shutter were used.`);
  return withWindow(scan, { ...first, right: first.left + columns, bottom: first.top + rows });
}

function missingKeys(scan: PartialScan, { sources }: ProjectionInput): Inspection['missing'] {
  const entry = (key: RequiredKey, prefix = ''): Inspection['missing'][number] => ({
    key: prefix + key,
    attribute: sources[key] && named(sources[key]),
  });
  const distances =
    scan.beam === 'fan' || scan.beam === 'cone' ? (['sourceToAxisMm', 'sourceToDetectorMm'] as const) : [];
  const circle = scan.projectionMatrices ? [] : (['anglesDeg', ...distances] as const);
  return [
    ...(scan.beam || scan.projectionMatrices ? [] : [{ key: 'beam' }]),
    ...circle.filter((key) => !scan[key]).map((key) => entry(key)),
    ...(['columnPitchMm', 'rowPitchMm'] as const)
      .filter((key) => !scan.detector?.[key])
      .map((key) => entry(key, 'detector.')),
  ];
}

function checkFinite(values: Float32Array, { detector: { rows, columns } }: Scan): void {
  const { isFinite } = Number;
  for (let i = 0; i < values.length; i++) {
    if (isFinite(values[i])) continue;
    const place = [Math.floor(i / columns / rows), Math.floor(i / columns) % rows, i % columns];
    damaged(`the projections are not finite: [view, row, column] [${place.join(', ')}] is ${values[i]}`);
  }
}
