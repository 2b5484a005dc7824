import type { Command } from 'commander';
import { choicesOf, type ScanOptions, withScanOptions } from '../scan-options';
import { print, printJson } from '../terminal';

export function register(program: Command): void {
  withScanOptions(program.command('offset').description("Estimate the detector's offset from any scan"))
    .option('--json', 'print the estimate as JSON')
    .addHelpText('after', '\nExample:\n  shortarc offset run.dcm --scan scan.json')
    .action(run);
}

async function run(input: string, given: ScanOptions): Promise<void> {
  const { streamProjections } = await import('../../io/projections.js');
  const { estimateOffset } = await import('../../calibration/offset.js');
  const { read, options } = await choicesOf(input, given);
  const estimate = await estimateOffset((await streamProjections([input], read)).acquisition, options);
  if (given.json) return printJson(estimate);
  const { columnOffsetMm, changeMm, by } = estimate;
  print(
    `detector.columnOffsetMm: ${columnOffsetMm} (${changeMm < 0 ? '' : '+'}${changeMm} mm from the description)`,
  );
  if (by === 'fit')
    print('Too few rays were measured from both sides, so this comes from a fit and is less sure.');
}
