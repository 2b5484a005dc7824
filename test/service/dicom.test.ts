import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConfigInput } from '../../src/service/config/schema';
import { Spool } from '../../src/jobs/spool/spool';
import { send } from '../../src/pacs/peers';
import { form, json, startTestService } from '../support/api';
import { dataSetBytes, uid } from '../support/instances';
import { flipBit } from '../support/jobs';
import { type Script, startPacs } from '../support/scripted-pacs';
import { afterTest, dimsePeer, until } from '../support/site';
import { makeScan, SLICES, VIEWS } from '../support/pushed-scans';

async function setUp(script: Script = {}, peer = {}, config: ConfigInput = {}) {
  const pacs = await startPacs(script);
  const service = await startTestService({
    dicom: { senders: [{ aeTitle: 'PACS' }] },
    peers: { pacs: pacs.peer(peer) },
    destinations: ['pacs'],
    delivery: { firstRetrySeconds: 0.05, longestRetrySeconds: 0.2 },
    ...config,
  });
  afterTest(service.stop);
  script.ourPort = service.dicomPort;
  return {
    ...service,
    pacs,
    push: (paths: string[]) => send(dimsePeer('SHORTARC', service.dicomPort), paths, { aeTitle: 'PACS' }),
    newest: async () => (await service.get('/jobs')).jobs[0],
    held: () => pacs.stored.map((dataset) => dataset.getElements()),
  };
}

test('a PACS refuses slice 3 of 10: the job is not done, and slice 3 alone is sent again', async () => {
  const offered = new Set<string>();
  let mended = false;
  const storeStatus = (uid: string) => ([...offered.add(uid)].indexOf(uid) === 2 && !mended ? 0xa700 : 0);
  const site = await setUp({ storeStatus, implicitOnly: true });
  const scan = makeScan();
  const run = await scan.run();
  expect(await site.push([run])).toEqual([{ path: run }]);
  const { id } = await site.newest();
  const input = join(site.dataDir, 'jobs', id, 'input');
  expect(dataSetBytes(readFileSync(join(input, readdirSync(input)[0])))).toEqual(dataSetBytes(run));

  await until(async () => (await site.newest()).deliveries[0]?.attempts > 1);
  expect((await site.newest()).state).toBe('delivering');
  const { instances } = await site.get(`/jobs/${id}/instances`);
  expect(instances.filter(({ state }) => state !== 'stored')).toMatchObject([
    { instanceNumber: 3, lastError: expect.stringMatching(/A700/) },
  ]);
  const metrics = await site.metrics();
  expect(metrics).toMatch(/^shortarc_deliveries_pending{destination="pacs"} 1/m);
  expect(metrics).toMatch(/^shortarc_delivery_retries_total{destination="pacs"} [1-9]/m);

  mended = true;
  expect((await site.ended(id)).state).toBe('done');
  expect(site.held().map(({ InstanceNumber }) => InstanceNumber)).toEqual([1, 2, 4, 5, 6, 7, 8, 9, 10, 3]);
  expect(site.held()[0]).toMatchObject({ PatientID: scan.patientId, StudyInstanceUID: scan.studyUid });
  expect(await site.metrics()).toMatch(/stage_duration_seconds_count{stage="deliver".* 1/);
});

test('with commitment, a slice that the PACS does not commit to is sent again; an upload may name the PACS', async () => {
  const script: Script = { reportsOn: 'new' };
  script.storeStatus = (uid) => {
    script.doesNotCommit = script.doesNotCommit?.filter((refused) => refused !== uid) ?? [uid];
    return 0;
  };
  const site = await setUp(script, { storageCommitment: true });
  const file = await makeScan().run();
  const upload = async (...more: [string, string][]) =>
    site.ended((await site.call('post', '/reconstruct', form(['projections', { file }], ...more))).json.id);
  expect(await upload()).toMatchObject({ state: 'done', deliveries: [] });
  const { id, deliveries } = await upload(['destinations', 'pacs']);
  expect(deliveries).toMatchObject([{ state: 'delivered', attempts: 2 }]);
  expect(site.held().map(({ InstanceNumber }) => InstanceNumber)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 1]);
  const { instances } = await site.get(`/jobs/${id}/instances`);
  expect(instances.map(({ state }) => state)).toEqual(Array(SLICES).fill('committed'));
});

test('a pull that half fails names the cause and reconstructs nothing; a retry pulls again', async () => {
  const scan = makeScan();
  const paths = await scan.views();
  const retrieval = { paths: paths.slice(1), status: 0xb000, failed: 1 };
  const site = await setUp({ holds: [{ ...scan, paths, uids: [] }], retrieval });
  const { id } = (await site.call('post', '/pull', json({ peer: 'pacs', seriesUid: scan.seriesUid }))).json;
  const { error } = await site.ended(id);
  expect(error).toMatchObject({ code: 'incomplete-series', message: expect.stringMatching(/B000|1 of 12/) });
  expect((await site.get('/jobs')).jobs).toHaveLength(1);

  site.pacs.script.retrieval = undefined;
  await site.call('post', `/jobs/${id}/retry`);
  expect(await site.ended(id)).toMatchObject({ state: 'done', source: 'pull', report: { views: VIEWS } });
  expect(site.held()).toHaveLength(SLICES);
  expect(readdirSync(join(site.dataDir, 'incoming'))).toEqual([]);
});

test('a pull that finds two runs makes a job of each', async () => {
  const scan = makeScan();
  const paths = [await scan.run(), await scan.run({ SOPInstanceUID: uid() })];
  const site = await setUp({ holds: [{ ...scan, paths, uids: [] }] }, { retrieve: 'get' });
  const request = json({ peer: 'pacs', accessionNumber: scan.accessionNumber, destinations: [] });
  const job = await site.ended((await site.call('post', '/pull', request)).json.id);
  expect(job).toMatchObject({ state: 'done', seriesUid: scan.seriesUid, siblings: [expect.any(String)] });
  expect(await site.ended(job.siblings[0])).toMatchObject({ state: 'done', deliveries: [] });
});

test('a series whose last view was refused before it reached its job is not taken as whole', async () => {
  const site = await setUp({}, {}, { series: { quietSeconds: 0.1, incompleteSeconds: 0.1 } });
  const views = await makeScan().views();
  let landings = 0;
  const full = jest.spyOn(Spool.prototype, 'checkRoom').mockImplementation(async () => {
    if (++landings === VIEWS) throw Object.assign(new Error('no space left'), { code: 'ENOSPC' });
  });
  afterTest(() => full.mockRestore());
  expect((await site.push(views)).at(-1)?.error).toMatch(/A700/);
  const { error } = await site.ended((await site.newest()).id);
  expect(error.message).toMatch(/11 of an unknown number/);
});

test('a nearly full disk is answered Out of Resources and 507', async () => {
  const site = await setUp({}, {}, { limits: { diskReserveMiB: 2 ** 40 } });
  const file = await makeScan().run();
  expect(await site.push([file])).toMatchObject([{ error: expect.stringMatching(/A700/) }]);
  expect((await site.call('post', '/reconstruct', form(['projections', { file }]))).status).toBe(507);
  expect((await site.call('post', '/pull', json({ peer: 'pacs', seriesUid: '1.2' }))).status).toBe(507);
  expect(await site.newest()).toBeUndefined();
});

test("an archive's warning is on the job, in the audit log and in the metrics", async () => {
  const site = await setUp({ storeStatus: () => 0xb000 });
  await site.push([await makeScan().run()]);
  const { state, deliveries } = await site.ended((await site.newest()).id);
  const warning = '10 slices were stored with status B000 (the archive changed attributes)';
  expect([state, deliveries]).toMatchObject(['done', [{ state: 'delivered', warning }]]);
  expect((await site.get('/audit')).entries[0].detail).toContain(warning);
  expect(await site.metrics()).toContain(
    'shortarc_delivery_warnings_total{destination="pacs",status="B000"} 10',
  );
});

test('a pull of a series with two acquisitions makes a job of each, with the options of its request', async () => {
  const scan = makeScan({ AcquisitionNumber: 1 });
  const second = await scan.repeat(1, (index) => ({
    SOPInstanceUID: uid(),
    AcquisitionNumber: 2,
    InstanceNumber: index + 1,
  }));
  const site = await setUp(
    { holds: [{ ...scan, paths: [...(await scan.views()), ...second], uids: [] }] },
    { retrieve: 'get' },
  );
  const pull = (options: object) =>
    site.call('post', '/pull', json({ peer: 'pacs', seriesUid: scan.seriesUid, destinations: [], options }));
  expect((await pull({ tvWeight: -1 })).json).toMatchObject({
    status: 400,
    detail: expect.stringMatching(/tvWeight/),
  });
  const job = await site.ended((await pull({ filter: 'hann' })).json.id);
  const whole = { state: 'done', report: { views: VIEWS } };
  expect([job, await site.ended(job.siblings[0])]).toMatchObject([whole, whole]);
});

test('a damaged result is never downloaded or shown, and comes back as it was', async () => {
  const site = await setUp();
  const scan = JSON.stringify({ volume: { offsetMm: [4, -8, 2] } });
  const upload = form(
    ['projections', { file: await makeScan().run() }],
    ['scan', scan],
    ['options', '{"filter": "cosine"}'],
  );
  const { id } = await site.ended((await site.call('post', '/reconstruct', upload)).json.id);
  for (const [route, file] of [
    ['volume.npy', 'volume.npy'],
    ['series.zip', 'series/CT0003.dcm'],
    ['slices/10', 'volume.npy'],
  ]) {
    const path = () => {
      const folder = join(site.dataDir, 'jobs', id);
      return join(
        folder,
        readdirSync(folder).find((name) => name.startsWith('output'))!,
        file,
      );
    };
    const sound = readFileSync(path());
    flipBit(path());
    expect((await site.call('get', `/jobs/${id}/${route}`)).json).toMatchObject({
      status: 503,
      code: 'damaged-files',
    });
    await site.ended(id);
    expect([(await site.call('get', `/jobs/${id}/${route}`)).status, readFileSync(path())]).toEqual([
      200,
      sound,
    ]);
  }
  expect((await site.get(`/jobs/${id}/slices`)).offsetMm).toEqual([4, -8, 2]);
});

test('an upload passes over a Thumbs.db, but not a file that is named as DICOM', async () => {
  const site = await setUp();
  const parts = (await makeScan().views()).map((file): [string, { file: string }] => [
    'projections',
    { file },
  ]);
  const { type, bytes } = form(
    ['projections', { file: Buffer.from('not an image, but thumbnails') }],
    ...parts,
  );
  expect((await site.call('post', '/reconstruct', { type, bytes })).json.code).toBe('invalid-input');
  const renamed = Buffer.from(bytes.toString('latin1').replace('Tester Tom.dcm', 'Thumbs.db'), 'latin1');
  const { id } = (await site.call('post', '/reconstruct', { type, bytes: renamed })).json;
  expect(await site.ended(id)).toMatchObject({ state: 'done', views: VIEWS });
});
