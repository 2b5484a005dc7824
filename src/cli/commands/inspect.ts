import type { Command } from 'commander';
import type { PartialScan } from '../../geometry/scan';
import type { Inspection } from '../../io/projections';
import type { ScanSummary } from '../../reconstruct/report/summary';
import type { Acquisition, ReconstructOptions } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { choicesOf, type ScanOptions, withScanOptions } from '../scan-options';

interface Findings extends Inspection {
  /** With matrices: the nearest circle, which the table shows. */
  circle?: PartialScan;
  arcDeg?: number;
  summary?: ScanSummary;
  calibration?: { id: string; createdAt: string; partial: boolean };
  /** Once nothing is missing, either the model that would run or the reason that none would. */
  model?: string;
  noModel?: string;
}

export function register(program: Command): void {
  withScanOptions(
    program
      .command('inspect')
      .description('Show the geometry of a scan, what it lacks and which model would run'),
  )
    .option('--json', 'print the findings as JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  shortarc inspect run.dcm --scan scan.json\n  shortarc inspect stack.mha --geometry geometry.xml',
    )
    .action(run);
}

async function run(input: string, options: ScanOptions): Promise<void> {
  const { inspectProjections } = await import('../../io/projections.js');
  const chosen = await choicesOf(input, options);
  const inspection = await inspectProjections([input], chosen.read);
  const findings = {
    ...inspection,
    ...(inspection.missing.length === 0 && (await plan(inspection, chosen.options))),
  };
  const { summaryRows } = await import('../../reconstruct/report/summary.js');
  const recognised = findings.summary ? summaryRows(findings.summary) : [];
  process.stdout.write(
    `${options.json ? JSON.stringify(findings, undefined, 2) : table(findings, recognised)}\n`,
  );
}

async function plan(inspection: Inspection, options: ReconstructOptions): Promise<Partial<Findings>> {
  const { parseScan } = await import('../../geometry/scan.js');
  const { coverageOf } = await import('../../geometry/coverage.js');
  const { gantryOf } = await import('../../geometry/orbit.js');
  const { findModel } = await import('../../reconstruct/models/registry.js');
  const { summarise } = await import('../../reconstruct/report/summary.js');
  const scan = parseScan(inspection.scan);
  const summary = summarise(scan);
  const { arcDeg } = coverageOf(gantryOf(scan));
  const circle = scan.projectionMatrices && { ...scan, projectionMatrices: undefined };
  const found = {
    circle,
    arcDeg,
    summary,
    calibration: await calibrationOf({ ...inspection, scan }, options),
  };
  try {
    return { ...found, model: findModel(scan, options).manifest.name };
  } catch (error) {
    if (error instanceof ShortarcError && error.code === 'no-model')
      return { ...found, noModel: error.message };
    throw error;
  }
}

/** Refuses one that a reconstruction would refuse from the headers. */
async function calibrationOf(
  acquisition: Pick<Acquisition, 'scan' | 'kvp' | 'quantity'>,
  { calibration: folder }: ReconstructOptions,
): Promise<Findings['calibration']> {
  if (folder === undefined) return undefined;
  const { readCalibrationManifest } = await import('../../reconstruct/corrections/calibration-folder.js');
  const { checkCalibrationFits } = await import('../../reconstruct/corrections/calibration-match.js');
  const manifest = readCalibrationManifest(folder);
  checkCalibrationFits(manifest, acquisition);
  return { id: manifest.id, createdAt: manifest.createdAt, partial: !manifest.water };
}

function table(
  {
    format,
    views,
    quantity,
    scan: stated,
    circle,
    arcDeg,
    calibration,
    model,
    noModel,
    missing,
    assumptions,
    flags,
  }: Findings,
  recognised: [string, string][],
): string {
  const scan = circle ?? stated;
  const { anglesDeg, detector = {}, volume } = scan;
  const show = (value: number | undefined): string =>
    value === undefined ? '?' : String(Number(value.toFixed(4)));
  const calibrated =
    calibration && `from calibration ${calibration.id} of ${calibration.createdAt.slice(0, 10)}`;
  const rows: [string, string | false | undefined][] = [
    ['format', format],
    ['pixels', quantity === 'intensity' ? 'intensities' : 'line integrals'],
    ['beam', scan.beam],
    ['orbit', stated.projectionMatrices && 'a matrix for each view; the nearest circle is shown'],
    ['views', `${views}, from ${show(anglesDeg?.at(0))} to ${show(anglesDeg?.at(-1))} degrees`],
    ['arc', arcDeg !== undefined && `${show(arcDeg)} degrees`],
    [
      'source',
      scan.beam !== 'parallel' &&
        `${show(scan.sourceToAxisMm)} mm to the axis, ${show(scan.sourceToDetectorMm)} mm to the detector`,
    ],
    ['detector', `${detector.shape ?? 'flat'}, ${detector.columns} columns x ${detector.rows} rows`],
    ['pitch', `${show(detector.columnPitchMm)} x ${show(detector.rowPitchMm)} mm`],
    ['offset', `${show(detector.columnOffsetMm ?? 0)} x ${show(detector.rowOffsetMm ?? 0)} mm`],
    ['volume', volume?.size ? `${volume.size.join(' x ')} voxels` : 'follows the field of view'],
    ['voxel', volume?.voxelMm && `${volume.voxelMm.join(' x ')} mm`],
    [
      'air',
      quantity === 'intensity' &&
        (calibrated ?? String(scan.airIntensity ?? 'not given: it would be estimated')),
    ],
    [
      'water',
      (!calibration?.partial && calibrated) ||
        (scan.waterPerMm ? `${scan.waterPerMm} per mm` : 'not given: it would be assumed'),
    ],
    ...recognised,
    ['model', model ?? (noModel && `none: ${noModel}`)],
    ...missing.map(({ key, attribute }): [string, string] => [
      'missing',
      attribute ? `${key}: no ${attribute}` : key,
    ]),
    ...assumptions.map((sentence): [string, string] => ['assumed', sentence]),
    ...flags.map(({ message }): [string, string] => ['flagged', message]),
  ];
  return rows
    .filter(([, text]) => text)
    .map(([label, text]) => label.padEnd(10) + String(text).replaceAll('\n', `\n${' '.repeat(10)}`))
    .join('\n');
}
