import { execFileSync } from 'node:child_process';
import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { Metrics } from '../../src/metrics/metrics';
import { NvidiaSmi } from '../../src/metrics/nvidia-smi';
import { scratch } from '../support/scratch';
import { until } from '../support/site';

const MIB = 2 ** 20;
const environment = process.env;
let answerFile: string;

beforeEach(() => {
  answerFile = join(scratch(), 'answer');
  const PATH = [join(__dirname, '../support/bin'), environment.PATH].join(delimiter);
  process.env = { ...environment, PATH, FAKE_NVIDIA_SMI_FILE: answerFile };
});
afterEach(() => {
  process.env = environment;
  jest.restoreAllMocks();
});

function answer(text: string) {
  writeFileSync(`${answerFile}.part`, text);
  renameSync(`${answerFile}.part`, answerFile);
}

async function scrape(metrics: Metrics) {
  const lines = (await metrics.text()).matchAll(/^shortarc_((?:gpu|engine_tensor)\S*) (.*)$/gm);
  return Object.fromEntries([...lines].map(([, series, value]) => [series, Number(value)]));
}

/** On a busy machine the stand-in may take longer than one scrape waits. */
const scrapeOf = (metrics: Metrics, count: number) =>
  until(async () => {
    const series = await scrape(metrics);
    return Object.keys(series).length === count && series;
  });

function withEngine() {
  const metrics = new Metrics();
  return { metrics, engine: metrics.forEngine() };
}

test('each card has its series, less those it does not report, and they go when it does', async () => {
  const { metrics } = withEngine();
  answer('0, 2048, 16384, 35\n1, 512, 24576, [N/A]\n');
  expect(await scrapeOf(metrics, 6)).toEqual({
    engine_tensor_bytes: 0,
    'gpu_memory_used_bytes{gpu="0"}': 2048 * MIB,
    'gpu_memory_used_bytes{gpu="1"}': 512 * MIB,
    'gpu_memory_total_bytes{gpu="0"}': 16384 * MIB,
    'gpu_memory_total_bytes{gpu="1"}': 24576 * MIB,
    'gpu_utilization_ratio{gpu="0"}': 0.35,
  });
  rmSync(answerFile);
  expect(await scrapeOf(metrics, 1)).toEqual({ engine_tensor_bytes: 0 });
});

test('with no nvidia-smi, or one that talks of something else, no GPU series appears', async () => {
  const { metrics, engine } = withEngine();
  answer('No devices were found\n');
  expect(await new NvidiaSmi().read()).toEqual([]);
  process.env.PATH = scratch();
  await engine.watchJob(Promise.resolve());
  expect(await scrape(metrics)).toEqual({ engine_tensor_bytes: 0 });
});

test('a process without an engine has none of the series', async () => {
  answer('0, 2048, 16384, 35\n');
  expect(await scrape(new Metrics())).toEqual({});
});

test("the peak is the last job's, whether it failed or not", async () => {
  const { metrics, engine } = withEngine();
  const peak = async () => (await scrape(metrics))['gpu_job_peak_memory_bytes{gpu="0"}'];
  const reads = jest.spyOn(NvidiaSmi.prototype, 'read');
  let fail;
  answer('0, 900, 16384, 90\n');
  const watched = engine.watchJob(new Promise((_, reject) => (fail = reject)));
  await until(() => reads.mock.calls.length > 1);
  answer('0, 300, 16384, 0\n');
  fail(new Error('cancelled'));
  await watched;
  expect(await peak()).toBe(900 * MIB);
  await engine.watchJob(Promise.resolve());
  expect(await peak()).toBe(300 * MIB);
});

describe('a hung nvidia-smi', () => {
  // Reading a pipe that nobody writes to never ends.
  beforeEach(() => void execFileSync('mkfifo', [answerFile]));

  test('holds up no scrape, and is not run twice', async () => {
    const { metrics } = withEngine();
    const reads = jest.spyOn(NvidiaSmi.prototype, 'read');
    for (let k = 0; k < 2; k++) expect(await scrape(metrics)).toEqual({ engine_tensor_bytes: 0 });
    const [first, second] = reads.mock.results.map(({ value }) => value);
    expect(second).toBe(first);
    await writeFile(answerFile, '0, 2048, 16384, 35\n');
    expect(await first).toHaveLength(1);
  });

  test('is ended, so that a later query can answer', async () => {
    const smi = new NvidiaSmi(1000);
    expect(await smi.read()).toEqual([]);
    answer('0, 2048, 16384, 35\n');
    await until(async () => (await smi.read()).length === 1);
  });
});
