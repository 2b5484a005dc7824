import { createApp } from '../../src/http/app';
import { listen } from '../../src/http/server';
import { listAudit } from '../../src/jobs/store/audit';
import { client, form, json } from './api';
import { openJobs } from './jobs';
import { CALIBRATION } from './pushed-scans';
import { afterTest, HOST } from './site';

export const GRID = { size: [18, 14, 3], voxelMm: [7, 9, 5] };

/** `openJobs` behind the REST routes. */
export async function openApi(settings = {}, peers = {}, options = {}, dataDir?: string) {
  const jobs = await openJobs({ scan: { ...CALIBRATION, volume: GRID }, ...settings }, peers, dataDir);
  const server = await listen(createApp(jobs.service, [], options), { host: HOST, port: 0 });
  afterTest(() => server.close(0));
  const api = client(server.port);
  const post = async (path: string, body = {}) => (await api.call('post', path, json(body))).json;
  const upload = async (file: string, ...fields: [string, string][]) =>
    (await api.call('post', '/reconstruct', form(['projections', { file }], ...fields))).json.id as string;
  const audited = async (wanted: string, jobId?: string) =>
    (await listAudit(jobs.context.store.db, { jobId, limit: 99 }))
      .filter(({ action }) => action === wanted)
      .map(({ actor, detail }) => `${actor} ${detail}`);
  return { ...jobs, ...api, post, upload, audited, looks: (jobId: string) => audited('downloaded', jobId) };
}

export const floatsOf = (bytes: Buffer) => new Float32Array(new Uint8Array(bytes).buffer);
