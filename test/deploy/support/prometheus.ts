import { join } from 'node:path';
import { freePorts, startServer } from '../../support/processes';
import { scratch } from '../../support/scratch';
import { HOST, until } from '../../support/site';
import { jsonFile } from './files';

/** Debian's Prometheus with this configuration alone, hurried to a round a second. */
export async function startPrometheus(config) {
  const [port] = await freePorts(1);
  const file = jsonFile({ ...config, global: { scrape_interval: '1s', evaluation_interval: '1s' } });
  const flags = [`--config.file=${file}`, `--storage.tsdb.path=${join(scratch(), 'data')}`];
  await startServer('prometheus', [...flags, `--web.listen-address=${HOST}:${port}`], port);
  await until(async () => (await fetch(`http://${HOST}:${port}/-/ready`)).ok);

  async function api(path: string, parameters = {}) {
    const url = `http://${HOST}:${port}/api/v1/${path}?${new URLSearchParams(parameters)}`;
    const { data, error } = await (await fetch(url)).json();
    if (error) throw new Error(`${error}: ${JSON.stringify(parameters)}`);
    return data;
  }
  async function query(query: string): Promise<{ labels: Record<string, string>; value: number }[]> {
    const { result } = await api('query', { query });
    return result.map(({ metric, value }) => ({ labels: metric, value: Number(value[1]) }));
  }
  /** Waits for a scrape after which the query gives these values. */
  async function expectValues(expression: string, expected: number[]) {
    const values = async () => (await query(expression)).map(({ value }) => value);
    await until(async () => String(await values()) === String(expected), 30).catch(async () =>
      expect({ expression, values: await values() }).toEqual({ expression, values: expected }),
    );
  }
  return { api, query, expectValues };
}

export type Prometheus = Awaited<ReturnType<typeof startPrometheus>>;
