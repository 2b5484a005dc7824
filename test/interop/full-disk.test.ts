// Needs the right to mount a tmpfs, and does nothing without it.
import { client, form } from '../support/api';
import { freePorts } from '../support/processes';
import { makeScan } from '../support/pushed-scans';
import { configFile, serve } from '../support/service-process';
import { HOST, until } from '../support/site';
import { smallDisk } from './support/small-disk';

test('a result that would not fit stops nothing, and on a full disk the service starts, cancels and deletes', async () => {
  const disk = smallDisk(16);
  if (!disk) return;
  const config = configFile({
    ...{ dataDir: disk.dataDir, method: 'analytic', engine: 'cpu', limits: { diskReserveMiB: 0 } },
    ...{
      dicom: { port: 0 },
      http: { port: 0 },
      peers: { pacs: { aeTitle: 'PACS', host: HOST, port: (await freePorts(1))[0] } },
    },
  });
  const start = async () => {
    const life = serve('--config', config);
    return { ...life, ...client((await life.logged(/is listening/)).httpPort) };
  };
  let service = await start();
  const upload = async (side: number, ...more) => {
    const scan = JSON.stringify({ volume: { size: [side, side, side], voxelMm: [0.5, 0.5, 0.5] } });
    return service.call(
      'post',
      '/reconstruct',
      form(['projections', { file: await makeScan().run() }], ['scan', scan], ...more),
    );
  };

  const [large, small] = [(await upload(200)).json.id, (await upload(60, ['destinations', 'pacs'])).json.id];
  expect((await service.ended(large)).error).toMatchObject({
    code: 'disk-full',
    message: expect.stringMatching(/needs \d+ MiB/),
  });
  await until(async () => (await service.get(`/jobs/${small}`)).state === 'delivering');

  disk.fill();
  expect((await upload(16)).status).toBe(507);
  await service.kill();
  disk.fill();
  service = await start();
  disk.fill();
  expect((await service.call('post', `/jobs/${small}/cancel`)).status).toBe(200);
  disk.fill();
  for (const id of [small, large]) expect((await service.call('delete', `/jobs/${id}`)).status).toBe(204);
  expect((await service.ended((await upload(16)).json.id)).state).toBe('done');
});
