import { makeSeries } from '../support/instances';
import { type Orthanc, startOrthanc } from './support/orthanc';
import { makeCredentials } from './support/certificates';
import { expectResult, makeScan, planShortarc, type Shortarc, startShortarc } from './support/shortarc';

describe.each(['plain', 'TLS with client certificates'])(
  'the service and Orthanc over DIMSE, %s',
  (transport) => {
    let orthanc: Orthanc;
    let shortarc: Shortarc;

    beforeAll(async () => {
      const tls = transport === 'plain' ? undefined : await makeCredentials('hospital');
      const plan = await planShortarc();
      orthanc = await startOrthanc(plan, tls);
      shortarc = await startShortarc(plan, {
        dicom: { senders: [{ aeTitle: 'ORTHANC', addresses: ['127.0.0.1'] }], tls },
        peers: {
          move: { ...orthanc.dimse, storageCommitment: true },
          get: { ...orthanc.dimse, retrieve: 'get' },
        },
        destinations: ['move'],
      });
    });

    test('a pushed scan comes back, and Orthanc commits to every slice', async () => {
      const scan = await makeScan();
      await orthanc.post('/modalities/shortarc/echo', {});
      await orthanc.post('/modalities/shortarc/store', [await orthanc.upload([scan.path])]);
      const { id } = await shortarc.done(scan);
      expectResult(await orthanc.ctSlicesOf(scan.studyUid), scan);
      expect((await shortarc.get(`/jobs/${id}/instances`)).instances).toMatchObject(
        Array(5).fill({ state: 'committed' }),
      );
    });

    test.each([
      ['move', 'series'],
      ['move', 'accession'],
      ['get', 'series'],
      ['get', 'accession'],
    ])('shortarc pull by %s and %s', async (peer, key) => {
      const scan = await makeScan();
      await orthanc.upload([scan.path]);
      const { stdout } = await shortarc.pull(
        '--peer',
        peer,
        `--${key}`,
        key === 'series' ? scan.seriesUid : scan.accessionNumber,
      );
      expect(stdout).toMatch(/^\w+ done, delivered to move\n$/);
      expectResult(await orthanc.ctSlicesOf(scan.studyUid), scan);
    });

    test.each([
      [['--peer', 'move', '--accession', 'ABSENT'], /holds no series/],
      [['--peer', 'move', '--accession', '*'], /accessionNumber/],
      [['--peer', 'elsewhere', '--series', '1.2'], /elsewhere|peer/],
    ])('shortarc pull %j is refused by name', async (args, cause) => {
      await expect(shortarc.pull(...args)).rejects.toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(cause),
      });
    });
  },
);

describe('the service and Orthanc over DICOMweb', () => {
  let orthanc: Orthanc;
  let shortarc: Shortarc;

  beforeAll(async () => {
    const plan = await planShortarc();
    orthanc = await startOrthanc(plan);
    shortarc = await startShortarc(plan, {
      dicom: {},
      peers: { web: orthanc.dicomweb },
      destinations: ['web'],
    });
  });

  test('STOW-RS in and out', async () => {
    const scan = await makeScan();
    await orthanc.post('/dicom-web/servers/shortarc/stow', {
      Resources: [await orthanc.upload([scan.path])],
    });
    await shortarc.done(scan);
    expectResult(await orthanc.ctSlicesOf(scan.studyUid), scan);
  });

  test('shortarc pull --no-wait prints the job and leaves it running', async () => {
    const scan = await makeScan();
    await orthanc.upload([scan.path]);
    const { stdout } = await shortarc.pull('--peer', 'web', '--series', scan.seriesUid, '--no-wait');
    expect(stdout.split(' ')[0]).toBe((await shortarc.done(scan)).id);
  });

  test('shortarc pull says so when its URL is some other server', async () => {
    const pulling = shortarc.pull('--peer', 'web', '--series', '1.2', '--url', orthanc.dicomweb.url);
    await expect(pulling).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/not a Shortarc service/),
    });
  });

  test.each(['series', 'accession'])('QIDO-RS by %s, then WADO-RS', async (key) => {
    const scan = await makeScan();
    await orthanc.upload([scan.path, ...makeSeries(1).paths]);
    const value = key === 'series' ? scan.seriesUid : scan.accessionNumber;
    const { stdout } = await shortarc.pull('--peer', 'web', `--${key}`, value, '--json');
    expect(JSON.parse(stdout)).toMatchObject([{ state: 'done', source: 'pull', seriesUid: scan.seriesUid }]);
    expectResult(await orthanc.ctSlicesOf(scan.studyUid), scan);
  });
});
