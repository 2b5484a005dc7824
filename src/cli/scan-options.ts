/** The arguments that several commands share. */
import type { Command } from 'commander';
import type { PartialScan } from '../geometry/scan';
import type { ReadOptions } from '../io/projections';

export interface ScanOptions {
  scan?: string;
  geometry?: string;
  flatField?: string;
  darkField?: string;
  calibration?: string;
  allowMissingViews?: boolean;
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
    .option('--allow-missing-views', 'go on when some files of a series are missing');
}

export async function readOptionsOf(options: ScanOptions): Promise<ReadOptions> {
  const { geometry, flatField, darkField, allowMissingViews } = options;
  return { scan: await readScanFile(options.scan), geometry, flatField, darkField, allowMissingViews };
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
