import { appendFileSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { send } from '../../src/pacs/peers';
import { pull } from '../../src/pacs/pull/pull';
import { dataSetBytes, IMPLICIT, makeSeries, XA } from '../support/instances';
import { scratch } from '../support/scratch';
import { dimsePeer, HOST, startSite } from '../support/site';
import { freePorts, peakBytes, run, startServer } from '../support/processes';
import { expectResult, makeScan, planShortarc, startShortarc } from './support/shortarc';

const filesIn = (folder: string) => readdirSync(folder).map((name) => join(folder, name));
const storescu = (port: number, ...args: string[]) =>
  run('storescu', ['-aet', 'PACS', '-aec', 'SHORTARC', HOST, port, ...args]);

describe('the service between storescu and a storescp that takes only implicit VR', () => {
  const received = scratch();
  let plan, shortarc;

  beforeAll(async () => {
    const [port] = await freePorts(1);
    await startServer('storescp', ['--implicit', '--max-pdu', 4096, '-od', received, port], port);
    plan = await planShortarc();
    const peers = { pacs: { aeTitle: 'PACS', host: HOST, port } };
    shortarc = await startShortarc(plan, {
      dicom: { senders: [{ aeTitle: 'PACS' }] },
      peers,
      destinations: ['pacs'],
    });
  });

  test('delivers the series, and starts nothing when it is routed back', async () => {
    const scan = await makeScan();
    await run('echoscu', ['-aet', 'PACS', '-aec', 'SHORTARC', HOST, plan.dicomPort]);
    await storescu(plan.dicomPort, scan.path);
    await shortarc.done(scan);
    expectResult(filesIn(received), scan);
    expect((await run('dcmdump', ['-Un', '+P', 'TransferSyntaxUID', filesIn(received)[0]])).stdout).toContain(
      `[${IMPLICIT}]`,
    );
    await storescu(plan.dicomPort, ...filesIn(received));
    expect((await shortarc.get('/jobs')).jobs).toHaveLength(1);
  });

  test('gets the run out of a whole study that starts with a screen capture', async () => {
    const scan = await makeScan();
    const colour = {
      SamplesPerPixel: 3,
      PhotometricInterpretation: 'RGB',
      PlanarConfiguration: 0,
      BitsAllocated: 8,
      BitsStored: 8,
      HighBit: 7,
    };
    const others = ['1.2.840.10008.5.1.4.1.1.7', XA].map(
      (SOPClassUID) => makeSeries(1, { SOPClassUID, ...colour }).paths[0],
    );
    await storescu(plan.dicomPort, '-R', ...others, scan.path);
    await shortarc.done(scan);
  });

  test('turns a stranger away', async () => {
    const echoing = run('echoscu', ['-aet', 'STRANGER', '-aec', 'SHORTARC', HOST, plan.dicomPort]);
    await expect(echoing).rejects.toThrow('Calling AE Title Not Recognized');
  });
});

test.each([
  ['dcmconv', '+ti', '-xi'],
  ['dcmconv', '+tb', '-xb'],
  ['dcmconv', '+td', '-xd'],
  ['dcmcrle', '-q', '-xr'],
  ['dcmcjpls', '-q', '-xt'],
])('a file from %s %s arrives in its own transfer syntax', async (tool, option, proposal) => {
  const site = await startSite();
  const [sent, kept] = [join(scratch(), 'sent.dcm'), join(scratch(), 'kept.dcm')];
  await run(tool, [option, makeSeries(1).paths[0], sent]);
  await storescu(site.port, proposal, sent);
  writeFileSync(kept, site.accepted[0]);
  const dump = async (path: string) =>
    (await run('dcmdump', ['+L', path])).stdout.split('# Dicom-Data-Set')[1];
  expect(await dump(kept)).toBe(await dump(sent));
});

test('a 600 MB instance is streamed to disk in under 250 MB of memory', async () => {
  const PIXEL_BYTES = 600e6;
  const [path] = makeSeries(1, { PixelData: [new ArrayBuffer(2)] }).paths;
  const header = statSync(path).size - 6;
  truncateSync(path, header);
  appendFileSync(path, Uint32Array.of(PIXEL_BYTES));
  truncateSync(path, header + 4 + PIXEL_BYTES);

  const [port] = await freePorts(1);
  const program = `
    const [module, port, path] = process.argv.slice(1);
    const accept = async () => console.log(require('fs').statSync(path).size);
    require(module).Receiver.start({
      aeTitle: 'SHORTARC', port: Number(port), senders: [{ aeTitle: 'PACS' }],
      landing: { incomingPath: () => path, checkRoom: async () => {} },
      openTransfer: () => ({ accept, end: async () => {} }),
    });`;
  const module = join(__dirname, '..', '..', 'dist', 'pacs', 'receive', 'receiver.js');
  const receiver = await startServer(
    process.execPath,
    ['-e', program, module, port, join(scratch(), 'in')],
    port,
  );
  await storescu(port, path);
  expect(Number(receiver.output())).toBeGreaterThan(PIXEL_BYTES);
  expect(peakBytes(receiver.child.pid)).toBeLessThan(250e6);
});

describe.each(['dicom-dimse-native', 'dcmjs-dimse'])('pull on %s from dcmqrscp', (name) => {
  async function setUp(settings = {}, ...flags: string[]) {
    const site = await startSite();
    const [folder, [port], series] = [scratch(), await freePorts(1), makeSeries(4)];
    const config = [
      `NetworkTCPPort = ${port}\nMaxPDUSize = 16384\nMaxAssociations = 16`,
      `HostTable BEGIN\nshortarc = (SHORTARC, ${HOST}, ${site.port})\nHostTable END`,
      'VendorTable BEGIN\nVendorTable END',
      `AETable BEGIN\nPACS ${folder} RW (9, 16mb) ANY\nAETable END\n`,
    ];
    writeFileSync(join(folder, 'config'), config.join('\n'));
    await startServer('dcmqrscp', ['-c', join(folder, 'config'), ...flags], port);
    const peer = dimsePeer('PACS', port, { queryClient: name, ...settings });
    if (flags.length === 0) await send(peer, series.paths, site.calling);
    else {
      for (const path of series.paths) await run('dcmcjpeg', [path, path]);
      await run('storescu', ['-xs', '-aec', 'PACS', HOST, port, ...series.paths]);
    }
    const fetch = (query, aeTitle = 'SHORTARC') => pull(peer, query, { ...site.calling, aeTitle });
    return { site, series, folder, fetch };
  }

  test.each(['move', 'get'])('by %s', async (retrieve) => {
    const { series, fetch } = await setUp({ retrieve });
    const { accessionNumber, studyUid, seriesUid } = series;
    for (const query of [{ accessionNumber }, { studyUid, seriesUid }, { seriesUid }]) {
      const [{ paths }] = await fetch(query);
      expect(paths.map((path) => dataSetBytes(path))).toEqual(series.paths.map((path) => dataSetBytes(path)));
    }
  });

  test('by get, of a run that the archive holds compressed', async () => {
    const { series, fetch } = await setUp({ retrieve: 'get' }, '--prefer-lossless');
    const [{ paths }] = await fetch({ seriesUid: series.seriesUid });
    expect(paths.map((path) => dataSetBytes(path))).toEqual(series.paths.map((path) => dataSetBytes(path)));
  });

  test('A801, and B000 for a file that the archive has lost, give nothing', async () => {
    const { site, series, folder, fetch } = await setUp();
    const query = { accessionNumber: series.accessionNumber };
    await expect(fetch(query, 'UNREGISTERED')).rejects.toThrow(/A801/);
    rmSync(filesIn(folder).find((path) => path.endsWith('.dcm'))!);
    await expect(fetch(query)).rejects.toThrow(/B000.*1 of 4 sub-operations failed/);
    expect([site.accepted, site.landing.files()]).toEqual([[], []]);
  });
});
