/** The arguments that several commands share. */
import type { Command } from 'commander';
import type { PartialScan } from '../geometry/scan';

export interface ScanOptions {
  scan?: string;
  allowMissingViews?: boolean;
  models?: string[];
  json?: boolean;
}

export function withScanOptions(command: Command): Command {
  return withModelsOption(command)
    .argument('<input>', 'a DICOM file, a folder of one series, or a .npy of line integrals')
    .option('--scan <file>', 'the scan description (JSON); with DICOM input it overrides the tags')
    .option('--allow-missing-views', 'go on when some files of a series are missing');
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
