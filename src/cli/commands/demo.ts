import type { Command } from 'commander';

export function register(program: Command): void {
  program
    .command('demo')
    .description(
      'Calibrate a simulated scanner, push its scan through the service over DICOM, and picture what comes back',
    )
    .option('--out <dir>', 'where the calibration, the scan, the series and the picture go', 'demo-output')
    .addHelpText('after', '\nExample:\n  shortarc demo')
    .action(async ({ out }: { out: string }) => (await import('../demo/run.js')).runDemo(out));
}
