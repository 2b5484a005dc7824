import { type Command, Option } from 'commander';
import { ROLES } from '../../jobs/settings';
import type { ServeFlags } from '../../service/config/load';

export function register(program: Command): void {
  program
    .command('serve')
    .description('Receive scans over DICOM and HTTP, reconstruct them and deliver the series')
    .option('--config <file>', 'JSON configuration; the other options override it')
    .addOption(new Option('--role <role>', 'part to play in a cluster (default: all)').choices(ROLES))
    .option('--data <dir>', 'folder for the spool and the job store (default: ./data)')
    .option('--http-port <n>', 'HTTP port (default: 8080)')
    .option('--dicom-port <n>', 'DICOM port (default: 11112)')
    .option(
      '--peer <AE@HOST:PORT>',
      'allow this sender and deliver to it; may be repeated',
      (peer: string, earlier: string[] = []) => [...earlier, peer],
    )
    .option('--scan <file>', 'scan description that overrides the tags of every DICOM scan')
    .addHelpText('after', '\nExample:\n  shortarc serve --peer PACS@127.0.0.1:4242 --scan calibration.json')
    .action(serve);
}

async function serve(flags: ServeFlags): Promise<void> {
  const { loadConfig } = await import('../../service/config/load.js');
  const { startService } = await import('../../service/start.js');
  // The listeners stay, since npm passes on a signal that the terminal has already sent to the whole group.
  const signalled = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const service = await startService(loadConfig(flags));
  await signalled;
  await service.stop();
}
