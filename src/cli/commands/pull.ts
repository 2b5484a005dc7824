import type { Command } from 'commander';
import type { JobView } from '../../jobs/listing';
import { readScanFile } from '../scan-options';

interface PullFlags {
  peer: string;
  series?: string;
  study?: string;
  accession?: string;
  method?: string;
  scan?: string;
  url: string;
  wait: boolean;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('pull')
    .description('Have the running service fetch a scan from a PACS and reconstruct it')
    .requiredOption('--peer <name>', "the PACS, by its name in the service's configuration")
    .option('--series <uid>', 'Series Instance UID')
    .option('--study <uid>', 'Study Instance UID, without which some archives cannot find a series')
    .option('--accession <number>', 'accession number: every scan of that study')
    .option('--method <name>', "network, tv or analytic (default: the service's)")
    .option('--scan <file>', 'scan description that overrides the tags')
    .option(
      '--url <url>',
      'the service; its token, if it needs one, is read from SHORTARC_TOKEN',
      'http://127.0.0.1:8080',
    )
    .option('--no-wait', 'return once the service has taken the request')
    .option('--json', 'print the jobs as JSON')
    .addHelpText('after', '\nExample:\n  shortarc pull --peer PACS --accession A1234')
    .action(pull);
}

async function pull(flags: PullFlags): Promise<void> {
  const { ServiceClient } = await import('../service-client.js');
  const service = new ServiceClient(flags.url, process.env.SHORTARC_TOKEN);
  const id = await service.submit('/pull', {
    peer: flags.peer,
    seriesUid: flags.series,
    studyUid: flags.study,
    accessionNumber: flags.accession,
    method: flags.method,
    scan: await readScanFile(flags.scan),
  });
  const report = (line: string): unknown => process.stderr.write(`${line}\n`);
  const jobs = [await (flags.wait ? service.follow(id, report) : service.job(id))];
  for (const sibling of flags.wait ? (jobs[0].siblings ?? []) : [])
    jobs.push(await service.follow(sibling, report));

  const failures = jobs.flatMap(({ id, error }) => (error ? [`job ${id} failed: ${error.message}`] : []));
  if (flags.json) console.log(JSON.stringify(jobs, null, 2));
  else for (const job of jobs) if (!job.error) console.log(summaryOf(job));
  if (failures.length > 0) throw new Error(failures.join('\n'));
}

function summaryOf({ id, state, deliveries }: JobView): string {
  const delivered = deliveries
    .filter(({ state }) => state === 'delivered')
    .map(({ destination }) => destination);
  return delivered.length > 0 ? `${id} ${state}, delivered to ${delivered.join(', ')}` : `${id} ${state}`;
}
