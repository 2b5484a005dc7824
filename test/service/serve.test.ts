import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { echo, send } from '../../src/pacs/peers';
import { client } from '../support/api';
import { scratch } from '../support/scratch';
import { startPacs } from '../support/scripted-pacs';
import { afterTest, dimsePeer, HOST, until } from '../support/site';
import { makeGate } from '../support/gate';
import { configFile, isAlive, serve } from '../support/service-process';
import { CALIBRATION, makeScan, SLICES } from '../support/pushed-scans';

test('a refusal is a message and a non-zero exit', async () => {
  const { exited, errors } = serve('--config', configFile({ retension: {} }));
  expect(await exited).toBe(1);
  await until(errors);
  expect(errors()).toBe('shortarc: configuration: unknown key "retension": did you mean "retention"?\n');
});

test('a reconstructor that cannot start makes the service unready', async () => {
  const preload = join(scratch(), 'preload.js');
  writeFileSync(preload, 'if (process.send) process.exit(3);');
  const env = jest.replaceProperty(process, 'env', {
    ...process.env,
    NODE_OPTIONS: `--require "${preload}"`,
  });
  afterTest(() => env.restore());
  const { logged } = serve('--data', scratch(), '--http-port', '0', '--dicom-port', '0');
  const { get } = client((await logged(/is listening/)).httpPort);
  await until(async () => (await get('/readyz')).code === 'engine-unavailable');
  expect((await logged(/reconstructor died/)).cause).toBe('exit code 3');
});

test('it answers during a job, takes its reconstructor with it when killed, goes on after, and drains on SIGTERM', async () => {
  const [pacs, gate, dataDir] = [await startPacs(), makeGate(), scratch()];
  async function start(profiles: object[]) {
    const config = configFile({ method: 'analytic', engine: 'cpu', profiles, limits: { drainSeconds: 100 } });
    const flags = ['--config', config, '--data', dataDir, '--scan', configFile(CALIBRATION)];
    const running = serve(
      ...flags,
      '--http-port',
      '0',
      '--dicom-port',
      '0',
      '--peer',
      `PACS@${HOST}:${pacs.port}`,
    );
    const { httpPort, dicomPort } = await running.logged(/is listening/);
    return { ...running, ...client(httpPort), peer: dimsePeer('SHORTARC', dicomPort) };
  }
  const [stuck, plain] = [makeScan(gate.attributes), makeScan()];

  const first = await start([gate.profile]);
  await send(first.peer, [await stuck.run(), await plain.run()], { aeTitle: 'PACS' });
  await first.logged(/job handed/);
  await echo(first.peer, { aeTitle: 'PACS' });
  expect(await first.get('/healthz')).toEqual({ status: 'ok' });
  const metrics = await first.metrics();
  expect(metrics).toMatch(/^shortarc_jobs{state="running"} 1$/m);
  expect(metrics).toMatch(/^shortarc_queue_depth 1$/m);
  const { enginePid } = await first.logged(/engine ready/);
  expect(isAlive(enginePid)).toBe(true);
  await first.kill();
  await until(() => !isAlive(enginePid));

  // The interrupted job is now behind the other.
  const second = await start([gate.profile]);
  await until(() => second.log.filter(({ msg }) => /job handed/.test(msg)).length === 2);
  process.kill((await second.logged(/engine ready/)).enginePid, 'SIGTERM');
  second.child.kill('SIGTERM');
  await second.logged(/draining/);
  expect(await second.get('/readyz')).toMatchObject({ status: 503, code: 'shutting-down' });
  await until(() => (gate.release(), second.child.exitCode !== null));
  expect(await second.exited).toBe(0);
  expect((await second.logged(/job failed/)).code).toBe('invalid-input');
  expect(pacs.stored.map((slice) => slice.getElement('PatientID'))).toEqual(
    Array(SLICES).fill(plain.patientId),
  );

  const output = JSON.stringify([first.log, second.log, first.errors(), second.errors(), metrics]);
  for (const { patientId, studyUid, seriesUid, accessionNumber } of [stuck, plain]) {
    for (const text of ['Tester', patientId, studyUid, seriesUid, accessionNumber])
      expect(output).not.toContain(text);
  }
});
