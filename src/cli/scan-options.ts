/** The arguments that several commands share. */
import type { Command } from 'commander';
import type { FrameOfReference } from '../dicom/frame-of-reference';
import type { PartialScan } from '../geometry/scan';
import type { ReadOptions } from '../io/projections';
import type { ReconstructOptions } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';

export interface ScanOptions {
  scan?: string;
  geometry?: string;
  flatField?: string;
  darkField?: string;
  calibration?: string;
  allowMissingViews?: boolean;
  config?: string;
  profile?: string;
  model?: string;
  models?: string[];
  json?: boolean;
}

export function withScanOptions(command: Command): Command {
  return withModelsOption(command)
    .argument('<input>', 'a file or a folder: DICOM, .npy, TIFF, MetaImage, NRRD, NIfTI, .xim or .his')
    .option('--scan <file>', 'the scan description (JSON); it overrides what the input says')
    .option('--geometry <file>', "RTK's geometry (XML), in place of angles, distances and offsets")
    .option('--flat-field <path>', 'frames with no object in the beam')
    .option('--dark-field <path>', 'frames with the beam off')
    .option('--calibration <folder>', 'what shortarc calibrate wrote for this protocol')
    .option('--allow-missing-views', 'go on when some files of a series are missing')
    .option('--model <name>', "the network's model (default: the first that covers the scan)")
    .option('--config <file>', "the service's configuration, to do what it would; other options override it")
    .option('--profile <name>', "one of that configuration's profiles");
}

export interface Choices {
  read: ReadOptions;
  options: ReconstructOptions;
  frameOfReference?: FrameOfReference;
}

/** What the options say, over what the service would do if a configuration is named. */
export async function choicesOf(input: string, given: ScanOptions): Promise<Choices> {
  const { mergeScans } = await import('../geometry/scan.js');
  const { read, options, frameOfReference } = await configured(input, given);
  const { geometry, flatField, darkField, allowMissingViews, calibration, model, models = [] } = given;
  const scan = mergeScans(read.scan, await readScanFile(given.scan));
  const modelDirs = [...models, ...(options.modelDirs ?? [])];
  return {
    read: overridden(read, { scan, geometry, flatField, darkField, allowMissingViews }),
    options: overridden(options, { calibration, model, modelDirs }),
    frameOfReference,
  };
}

async function configured(input: string, { config, profile }: ScanOptions): Promise<Choices> {
  if (config === undefined) {
    if (profile !== undefined) throw new ShortarcError('invalid-option', '--profile needs --config');
    return { read: {}, options: {} };
  }
  const { choicesOfProfile } = await import('../service/config/profile.js');
  const { findRun } = await import('../io/stacks/run.js');
  return choicesOfProfile(config, profile, !(await findRun([input])));
}

/** An option that was not given leaves the value as it is. */
export function overridden<Values extends object>(values: Values, changes: Partial<Values>): Values {
  return {
    ...values,
    ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
  };
}

export function withModelsOption(command: Command): Command {
  return command.option(
    '--models <dir>',
    'a folder of models, searched before the shipped ones (repeatable)',
    (folder: string, earlier: string[] = []) => [...earlier, folder],
  );
}

export async function readScanFile(path: string | undefined): Promise<PartialScan | undefined> {
  if (path === undefined) return undefined;
  const { parsePartialScan } = await import('../geometry/scan.js');
  const { readJsonFile } = await import('../support/json-file.js');
  return parsePartialScan(readJsonFile(path, 'invalid-scan'));
}
