import type { Command } from 'commander';

interface CheckFlags {
  config?: string;
  data?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('check')
    .description('Check the job store and every file of a data folder; the service may be running')
    .option('--config <file>', "the service's configuration, for its data folder and its database")
    .option('--data <dir>', 'the data folder (default: ./data)')
    .option('--json', 'print the findings as JSON')
    .addHelpText('after', '\nIt changes nothing, and exits with 1 if it finds anything.')
    .action(check);
}

async function check(flags: CheckFlags): Promise<void> {
  const { loadConfig } = await import('../../service/config/load.js');
  const { readDatabaseUrl } = await import('../../service/config/secrets.js');
  const { checkDataFolder } = await import('../../jobs/upkeep/check.js');
  const { dataDir, database } = loadConfig(flags);
  const report = await checkDataFolder(dataDir, await readDatabaseUrl(database));
  const lines = report.findings.map(({ jobId, kind, message }) => `${jobId ?? 'store'} ${kind}: ${message}`);
  const summary = `Checked ${report.jobs} jobs. Findings: ${lines.length || 'none'}.`;
  console.log(flags.json ? JSON.stringify(report, null, 2) : [...lines, summary].join('\n'));
  if (lines.length > 0) process.exitCode = 1;
}
