import type { Command } from 'commander';

interface BackupFlags {
  config?: string;
  data?: string;
  out: string;
}

export function register(program: Command): void {
  program
    .command('backup')
    .description('Copy a data folder while the service runs')
    .option('--config <file>', "the service's configuration, for its data folder")
    .option('--data <dir>', 'the data folder (default: ./data)')
    .requiredOption('--out <dir>', 'a new or empty folder')
    .addHelpText('after', '\nTo restore, start the service with the copy as its data folder.')
    .action(backup);
}

async function backup(flags: BackupFlags): Promise<void> {
  const { loadConfig } = await import('../../service/config/load.js');
  const { backUp } = await import('../../jobs/upkeep/backup.js');
  const { jobs, hasStore } = await backUp(loadConfig(flags).dataDir, flags.out);
  console.log(`Copied ${jobs} job folders${hasStore ? ' and the job store' : ''} to ${flags.out}.`);
  if (!hasStore) console.log('A job store in PostgreSQL is not in the copy: see docs/backup.md.');
}
