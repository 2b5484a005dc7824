import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { PartialScan } from '../../geometry/scan';
import type { Acquisition, StreamedAcquisition } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { readScanFile } from '../scan-options';
import { positiveNumber, print, printTable, showStatus } from '../terminal';

interface Options {
  scan?: string;
  geometry?: string;
  air: string;
  dark: string;
  water?: { diameterMm: number; path: string }[];
  ball?: string;
  kvp?: number;
  lag?: Acquisition['lag'];
  out: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('calibrate')
    .description("Calibrate one of a scanner's protocols")
    .option('--scan <file>', "the protocol's scan description (JSON); it overrides what the scans say")
    .option('--geometry <file>', "RTK's geometry (XML) of the water and ball scans")
    .requiredOption('--air <path>', 'frames with nothing in the beam')
    .requiredOption('--dark <path>', 'frames with the beam off')
    .option('--water <mm=path>', 'a scan of a water cylinder, after its diameter (repeatable)', waterScans)
    .option('--ball <path>', 'a scan of a steel ball at the isocentre')
    .option('--kvp <kV>', "the tube's voltage, if the scans do not state it", positiveNumber)
    .option('--lag <share:rate>', "one decay of the panel's lag, with its rate a frame (repeatable)", decays)
    .requiredOption('--out <folder>', 'a new folder')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      `
Example:
  shortarc calibrate --scan scan.json --air air.dcm --dark dark.dcm \\
    --water 200=water-200.dcm --water 300=water-300.dcm --ball ball.dcm --out pelvis`,
    )
    .action(run);
}

function waterScans(text: string, earlier: Options['water'] = []): Options['water'] {
  const [, diameter, path] = /^(\d+(?:\.\d+)?)=(.+)$/s.exec(text) ?? [];
  if (!path) throw new InvalidArgumentError('It must be a diameter in mm and a scan, as in 200=water.dcm.');
  return [...earlier, { diameterMm: Number(diameter), path }];
}

function decays(text: string, earlier: Options['lag'] = []): Options['lag'] {
  const parts = text.split(':');
  if (parts.length !== 2) throw new InvalidArgumentError('It must be a share and a rate, as in 0.02:0.5.');
  const [share, ratePerFrame] = parts.map(positiveNumber);
  return [...earlier, { share, ratePerFrame }];
}

/** Jobs name the calibration that they ran with, so none is ever written over. */
function checkIsNew(out: string): void {
  if (existsSync(out) && !(statSync(out).isDirectory() && readdirSync(out).length === 0))
    throw new ShortarcError('invalid-option', `${out} is not empty: give each calibration a new folder`);
}

/** A refusal names the scan that it is about. */
async function reading<Content>(name: string, content: Promise<Content>): Promise<Content> {
  return content.catch((error: unknown) => {
    throw error instanceof ShortarcError ? new ShortarcError(error.code, `${name}: ${error.message}`) : error;
  });
}

/** With no scan that turns, the protocol is what the description and the air frames say. Its angles do not matter. */
const stillScan = (air: PartialScan, { projectionMatrices }: PartialScan): PartialScan => ({
  ...air,
  relativeExposure: undefined,
  anglesDeg: [0, 90],
  projectionMatrices,
});

async function run({ out, geometry, lag, ...options }: Options): Promise<void> {
  checkIsNew(out);
  const { readFrames, streamProjections } = await import('../../io/projections.js');
  const { parseScan } = await import('../../geometry/scan.js');
  const { calibrate } = await import('../../calibration/calibrate.js');
  const { waterTable } = await import('../../calibration/results.js');
  const { PAGE_FILE } = await import('../../reconstruct/corrections/calibration-folder.js');

  const given: PartialScan = { quantity: 'intensity', ...(await readScanFile(options.scan)) };
  const open = async (name: string, path: string): Promise<StreamedAcquisition> =>
    (await reading(name, streamProjections([path], { scan: given, geometry }))).acquisition;
  const air = await reading('--air', readFrames(options.air, given));
  const dark = await reading('--dark', readFrames(options.dark, given));
  const ball = options.ball === undefined ? undefined : await open('--ball', options.ball);
  const water = [];
  for (const { diameterMm, path } of options.water ?? [])
    water.push({ diameterMm, acquisition: await open(`--water ${diameterMm}`, path) });
  const turning = water[0]?.acquisition ?? ball;
  if (geometry !== undefined && !turning)
    throw new ShortarcError('invalid-option', '--geometry describes a scan of water or of a ball: give one');
  const scan = turning?.scan ?? parseScan(stillScan(air.scan, given));

  showStatus('Calibrating');
  const result = await calibrate(
    {
      scan,
      air: air.mean,
      dark: dark.mean,
      kvp: options.kvp ?? air.kvp,
      airExposure: air.exposure,
      lag,
      water,
      ball,
    },
    out,
  ).finally(() => showStatus(''));

  const { manifest, lacks } = result;
  if (options.json) {
    print(JSON.stringify(result, (key, value: unknown) => (key === 'picture' ? undefined : value), 2));
  } else {
    if (result.water.length) printTable(waterTable(result.water));
    for (const sentence of lacks) print(`lacks: ${sentence}`);
    print(
      `${out}: ${manifest.water ? '' : 'partial '}calibration ${manifest.id}; see ${join(out, PAGE_FILE)}`,
    );
  }
  for (const failure of manifest.failures) process.stderr.write(`failed: ${failure}\n`);
  if (manifest.failures.length) process.exitCode = 2;
}
