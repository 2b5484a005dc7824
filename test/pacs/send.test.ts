import { createServer, Socket, connect } from 'node:net';
import { requestCommitment } from '../../src/pacs/commitment/request';
import { echo, send } from '../../src/pacs/peers';
import { dataSetBytes, elementsOf, EXPLICIT, IMPLICIT, makeSeries } from '../support/instances';
import { startPacs } from '../support/scripted-pacs';
import { dimsePeer, HOST, listen, startSite } from '../support/site';

const US = { aeTitle: 'SHORTARC' };
const errorsOf = (outcomes) => outcomes.map(({ error }) => error);

describe('C-STORE', () => {
  test.each([
    [false, EXPLICIT],
    [true, IMPLICIT],
  ])('a PACS gets the same attributes (implicit VR only: %s)', async (implicitOnly, syntax) => {
    const pacs = await startPacs({ implicitOnly });
    const { paths } = makeSeries(2, { DerivationCodeSequence: [{ CodeValue: '1' }, { CodeMeaning: 'two' }] });
    expect(await send(pacs.peer(), paths, US)).toEqual(paths.map((path) => ({ path })));
    expect(pacs.stored.map((dataSet) => dataSet.getTransferSyntaxUid())).toEqual([syntax, syntax]);
    const plain = (elements) =>
      JSON.stringify({ ...elements, PixelData: [...new Uint8Array(elements.PixelData[0])], _vrMap: 0 });
    expect(pacs.stored.map((dataSet) => plain(dataSet.getElements()))).toEqual(
      paths.map((path) => plain(elementsOf(path))),
    );
  });

  test('slice 3 of 10 refused is that slice alone, with no word of the patient, and it can be sent again', async () => {
    const { paths, uids } = makeSeries(10);
    const pacs = await startPacs({ storeStatus: (uid) => (uid === uids[2] ? 0xa700 : 0) });
    expect((await send(pacs.peer(), paths, US)).filter(({ error }) => error)).toEqual([
      { path: paths[2], error: 'the peer answered C-STORE with status A700 (out of resources)' },
    ]);
    pacs.script.storeStatus = undefined;
    expect(await send(pacs.peer(), [paths[2]], US)).toEqual([{ path: paths[2] }]);
    expect(pacs.stored).toHaveLength(10);
  });

  test.each([
    [0xb000, true],
    [0xb007, true],
    [0x0111, true],
    [0x0110, false],
    [0xc001, false],
    [0xff00, false],
  ])('status %d counts as stored: %s', async (status, stored) => {
    const pacs = await startPacs({ storeStatus: () => status });
    const [{ error }] = await send(pacs.peer(), makeSeries(1).paths, US);
    expect(error === undefined).toBe(stored);
  });

  test('a time-out in the middle of a data set ends the association, and the retry opens a new one', async () => {
    const site = await startSite();
    let connections = 0;
    const port = await listen(
      createServer((client) => {
        const stalls = ++connections === 1;
        const server = connect(site.port, HOST).on('error', () => {});
        server.pipe(client);
        client.on('close', () => server.destroy());
        client.on('data', (chunk) =>
          stalls && client.bytesRead > 300_000 ? client.pause() : server.write(chunk),
        );
      }),
    );
    const { paths } = makeSeries(2, { PixelData: [new ArrayBuffer(2 ** 20)] });
    const stalled = await send(dimsePeer('SHORTARC', port, { timeoutSeconds: 1 }), paths, {
      aeTitle: 'PACS',
    });
    expect(errorsOf(stalled)).toEqual(['timed out after 1 s', 'timed out after 1 s']);
    expect(errorsOf(await send(dimsePeer('SHORTARC', port), paths, { aeTitle: 'PACS' }))).toEqual([
      undefined,
      undefined,
    ]);
    expect(connections).toBe(2);
    expect(site.accepted.map((file, index) => dataSetBytes(file).equals(dataSetBytes(paths[index])))).toEqual(
      [true, true],
    );
  });

  test('500 small stores go over one association, with TCP no-delay at both ends', async () => {
    const noDelay = jest.spyOn(Socket.prototype, 'setNoDelay');
    const site = await startSite();
    await send(site.asPeer, Array(500).fill(makeSeries(1).paths[0]), { aeTitle: 'PACS' });
    expect([site.accepted.length, site.endings]).toEqual([500, [true]]);
    expect(noDelay.mock.calls).toEqual([[true], [true]]);
    expect(new Set(noDelay.mock.contexts).size).toBe(2);
    noDelay.mockRestore();
  });

  test('a peer that hangs up, or does not speak DICOM, fails every file by name', async () => {
    const { paths } = makeSeries(2);
    for (const [reply, cause] of [
      ['', /closed|failed/],
      ['HTTP/1.1 400 Bad Request\r\n\r\n', /does not speak DICOM/],
    ] as const) {
      const port = await listen(createServer((socket) => socket.once('data', () => socket.end(reply))));
      expect(errorsOf(await send(dimsePeer('PACS', port), paths, US))).toEqual(
        paths.map(() => expect.stringMatching(cause)),
      );
    }
  });
});

test('C-ECHO resolves, or names the rejection', async () => {
  const pacs = await startPacs();
  await expect(echo(pacs.peer(), US)).resolves.toBeUndefined();
  pacs.script.rejects = true;
  await expect(echo(pacs.peer(), US)).rejects.toThrow('rejected: calling AE title not recognized');
});

describe('storage commitment', () => {
  test.each(['same', 'new'] as const)(
    'a report on the %s association commits only what it lists',
    async (reportsOn) => {
      const { paths, uids } = makeSeries(3);
      const site = await startSite();
      const pacs = await startPacs({
        reportsOn,
        ourPort: site.port,
        doesNotCommit: [uids[1]],
        omits: [uids[2]],
      });
      expect(errorsOf(await requestCommitment(pacs.peer(), paths, site.calling))).toEqual([
        undefined,
        'the peer did not commit: status 0112 (no such SOP instance)',
        'the peer did not commit: it gave no reason',
      ]);
    },
  );

  test('a report that comes to a receiver that is not waiting commits nothing', async () => {
    const [site, other] = [await startSite(), await startSite()];
    const pacs = await startPacs({ reportsOn: 'new', ourPort: other.port });
    const outcomes = await requestCommitment(
      pacs.peer({ commitmentTimeoutSeconds: 0.3 }),
      makeSeries(1).paths,
      site.calling,
    );
    expect(errorsOf(outcomes)).toEqual(['storage commitment failed: no report came within 0.3 s']);
  });
});
