import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Dataset } from 'dcmjs-dimse';
import { responseTo, withAssociation } from '../../src/pacs/dimse/caller';
import { send } from '../../src/pacs/peers';
import { dataSetBytes, elementsOf, EXPLICIT, makeSeries, uid, XA } from '../support/instances';
import { scratch } from '../support/scratch';
import { startPacs } from '../support/scripted-pacs';
import { dimsePeer, until } from '../support/site';
import { makeScan, planShortarc, startShortarc } from './support/shortarc';

// Faults that other DICOM products have had, tried on the whole running service.

const PACS = { aeTitle: 'PACS' };

async function startHospital(settings = {}) {
  const plan = await planShortarc();
  const pacs = await startPacs({ ourPort: plan.dicomPort });
  const config = {
    dicom: { senders: [PACS] },
    peers: { pacs: pacs.peer() },
    destinations: ['pacs'],
    ...settings,
  };
  const shortarc = await startShortarc(plan, config);
  const jobs = async () => (await shortarc.get('/jobs')).jobs;
  return { pacs, shortarc, jobs, peer: dimsePeer('SHORTARC', plan.dicomPort) };
}

/** The run as one file for each view. */
function viewsOf(runPath: string, attributes = {}) {
  const {
    NumberOfFrames,
    PositionerPrimaryAngleIncrement: steps,
    PixelData,
    ...run
  } = elementsOf(runPath) as never;
  const viewBytes = PixelData[0].byteLength / NumberOfFrames;
  const folder = scratch();
  return steps.map((step, view) => {
    const elements = {
      ...run,
      ...attributes,
      SOPInstanceUID: uid(),
      InstanceNumber: view + 1,
      PositionerMotion: 'STATIC',
      PositionerPrimaryAngle: run.PositionerPrimaryAngle + step,
      PixelData: [PixelData[0].slice(view * viewBytes, (view + 1) * viewBytes)],
    };
    for (const keyword of ['PositionerSecondaryAngleIncrement', 'PatientOrientation'])
      delete elements[keyword];
    new Dataset(elements, EXPLICIT).toFile(join(folder, `${view}.dcm`));
    return join(folder, `${view}.dcm`);
  }) as string[];
}

test('one view per association, with one sent twice and then with another tag, is one reconstruction of all views', async () => {
  const { pacs, shortarc, jobs, peer } = await startHospital();
  const scan = await makeScan();
  const views = viewsOf(scan.path, { ImagesInAcquisition: 41 });
  const altered = join(scratch(), 'altered.dcm');
  new Dataset({ ...elementsOf(views[0]), StationName: 'ROOM 2' }, EXPLICIT).toFile(altered);

  for (const path of [views[0], ...views.slice(0, -1)])
    expect(await send(peer, [path], PACS)).toEqual([{ path }]);
  expect(await jobs()).toMatchObject([{ state: 'receiving', views: 40, flags: [] }]);
  await send(peer, [altered], PACS);
  expect(await jobs()).toMatchObject([{ state: 'receiving', views: 40, flags: [expect.anything()] }]);
  await send(peer, views.slice(-1), PACS);
  expect(await shortarc.done(scan)).toMatchObject({ views: 41 });
  expect([(await jobs()).length, pacs.stored.length]).toEqual([1, 5]);
});

test('a view that stalls past the quiet period is waited for', async () => {
  const { pacs, shortarc, jobs, peer } = await startHospital({ series: { quietSeconds: 2 } });
  const scan = await makeScan();
  await withAssociation(peer, [{ sopClassUid: XA }], PACS, async (channel) => {
    for (const [view, path] of viewsOf(scan.path).entries()) {
      if (view === 40) await setTimeout(5000);
      const command = { CommandField: 1, AffectedSOPClassUID: XA, AffectedSOPInstanceUID: `1.${view}` };
      await responseTo(channel, await channel.request(channel.contexts[0], command, dataSetBytes(path)));
    }
  });
  expect(await shortarc.done(scan)).toMatchObject({ views: 41 });
  expect([(await jobs()).length, pacs.stored.length]).toEqual([1, 5]);
});

test('a refused slice is not reported as delivered, and is the only one sent again', async () => {
  const { pacs, jobs, peer } = await startHospital({ delivery: { firstRetrySeconds: 0.2 } });
  const offered: string[] = [];
  pacs.script.storeStatus = (uid) => (offered.push(uid) >= 3 && uid === offered[2] ? 0xa700 : 0);
  await send(peer, [(await makeScan()).path], PACS);
  await until(() => offered.length > 5);
  const deliveries = [{ state: 'pending', lastError: expect.stringMatching(/1 of 5.*A700/) }];
  expect(await jobs()).toMatchObject([{ state: 'delivering', deliveries }]);
  pacs.script.storeStatus = undefined;
  await until(async () => (await jobs())[0].state === 'done');
  expect([new Set(offered.slice(5)), pacs.stored.length]).toEqual([new Set([offered[2]]), 5]);
});

test.each([
  [/A801/, { paths: [], status: 0xa801 }],
  [/B000.*1 of 41/, { status: 0xb000, failed: 1 }],
])('a C-MOVE that ends in %s reconstructs nothing', async (cause, retrieval) => {
  const { pacs, shortarc, jobs } = await startHospital();
  const { path, studyUid, seriesUid } = await makeScan();
  const series = { ...makeSeries(0), studyUid, seriesUid, paths: viewsOf(path).slice(0, -1) };
  Object.assign(pacs.script, { holds: [series], givesNoCount: true, retrieval });
  const pulling = shortarc.pull('--peer', 'pacs', '--series', seriesUid);
  await expect(pulling).rejects.toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await jobs()).toMatchObject([{ state: 'failed', views: 0 }]);
});
