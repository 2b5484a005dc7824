import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { pino } from 'pino';
import type { PeerClient } from '../../src/jobs/ports';
import { refreshGauges } from '../../src/jobs/observe';
import { JobService } from '../../src/jobs/service';
import { settingsSchema } from '../../src/jobs/settings';
import { listJobs, viewJob } from '../../src/jobs/listing';
import { elementsOf } from './instances';
import { scratch } from './scratch';
import { afterTest, until } from './site';
import { CALIBRATION, makeScan } from './pushed-scans';

export const ADMIN = { name: 'admin' };

/** The job system on a real spool and store. Nothing moves by itself, and no reconstructor runs, until `start`. */
export async function openJobs(
  settings = {},
  peers: Record<string, Partial<PeerClient>> = {},
  dataDir = scratch(),
  databaseUrl?: string,
) {
  const log: Record<string, string & number>[] = [];
  const service = await JobService.open(
    dataDir,
    settingsSchema.parse({ method: 'analytic', engine: 'cpu', scan: CALIBRATION, ...settings }),
    new Map(Object.entries(peers as Record<string, PeerClient>)),
    pino({}, { write: (line) => void log.push(JSON.parse(line)) }),
    databaseUrl,
  );
  const { context, intake } = service;
  let stopped: Promise<void> | undefined;
  const stop = (graceMs = 0) => (stopped ??= service.drain(graceMs).then(() => service.close()));
  afterTest(stop);

  function transfer(sender = 'XA1') {
    const { accept, refused, end } = intake.openTransfer('store', { name: sender, address: '127.0.0.1' });
    async function send(...paths: string[]) {
      for (const path of paths) {
        const landed = context.spool.incomingPath();
        copyFileSync(path, landed);
        await accept(landed).catch((error) => {
          refused(error);
          throw error;
        });
      }
    }
    return { send, refused, end };
  }
  const all = () => listJobs(context, { limit: 100 });
  const view = async (id: string) => viewJob(context, await context.store.get(id));
  return {
    ...{ service, context, dataDir, log, stop, transfer, all, view },
    start: () => service.start(),
    /** One association, released in good order. Gives the newest job. */
    async push(paths: string[], sender?: string) {
      const { send, end } = transfer(sender);
      await send(...paths).finally(() => end(true));
      return (await all())[0];
    },
    reaches: (id: string, state: string) =>
      until(async () => {
        const job = await view(id);
        if (job.state === 'failed' && state !== 'failed') throw new Error(job.error!.message);
        return job.state === state && job;
      }),
    files: (id: string) =>
      existsSync(context.spool.jobDir(id)) ? readdirSync(context.spool.inputDir(id)) : [],
    /** One sample, such as `jobs{state="done"}`, as a scrape would give it. */
    async metric(name: string) {
      await refreshGauges(context);
      const lines = (await context.metrics.text()).split('\n');
      return Number(
        lines
          .find((line) => line.startsWith(`shortarc_${name} `))
          ?.split(' ')
          .at(-1) ?? 0,
      );
    },
    enginePids: () => log.filter(({ enginePid }) => enginePid).map(({ enginePid }) => enginePid as number),
  };
}

/** Moves the clock on for the rest of the test. Timers are left alone. */
export function useClock() {
  const realNow = Date.now;
  let aheadMs = 0;
  Date.now = () => realNow() + aheadMs;
  afterTest(() => (Date.now = realNow));
  return (seconds: number) => void (aheadMs += seconds * 1000);
}

/** The data folder of a stopped service, with one queued job. */
export async function usedFolder() {
  const jobs = await openJobs();
  const { id } = await jobs.push([await makeScan().run()]);
  await jobs.stop();
  return { id, dataDir: jobs.dataDir };
}

export const expectRefused = (dataDir: string, message: RegExp) =>
  expect(openJobs({}, {}, dataDir)).rejects.toMatchObject({
    code: 'invalid-data-folder',
    message: expect.stringMatching(message),
  });

/** By default the lowest bit of the last byte, which in a DICOM file is a pixel's. */
export function flipBit(path: string, at = -1) {
  const bytes = readFileSync(path);
  bytes[at < 0 ? bytes.length + at : at] ^= 1;
  writeFileSync(path, bytes);
}

/** A destination that keeps the bytes of every slice that it is sent, for as long as it has `room`. */
export function makePacs(room = Infinity) {
  const pacs = {
    room,
    slices: [] as Buffer[],
    echo: async () => {},
    store: async (paths: string[]) =>
      paths.map((path) =>
        pacs.slices.length < pacs.room
          ? (pacs.slices.push(readFileSync(path)), { path })
          : { path, error: 'no room' },
      ),
    seriesUids: () => [...new Set(pacs.slices.map((slice) => elementsOf(slice).SeriesInstanceUID))],
  };
  return pacs;
}
