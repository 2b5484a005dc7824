import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { responseTo, withAssociation } from '../../src/pacs/dimse/caller';
import type { Channel } from '../../src/pacs/dimse/channel';
import { encodeCommand } from '../../src/pacs/dimse/command';
import { encodeFragment } from '../../src/pacs/dimse/fragments';
import { echo, send } from '../../src/pacs/peers';
import { SOP_CLASS } from '../../src/pacs/uids';
import { ShortarcError } from '../../src/support/errors';
import { dataSetBytes, elementsOf, EXPLICIT, IMPLICIT, makeSeries, XA } from '../support/instances';
import { afterTest, HOST, startSite, until } from '../support/site';

const PACS = { aeTitle: 'PACS' };
const STORE = { CommandField: 1, MessageID: 1, AffectedSOPClassUID: XA, AffectedSOPInstanceUID: '1.2.3' };

const associate = <T>(site, work: (channel: Channel) => Promise<T>) =>
  withAssociation(site.asPeer, [{ sopClassUid: XA }], PACS, work);

async function store(channel: Channel, bytes = dataSetBytes(makeSeries(1).paths[0]), fields = {}) {
  return responseTo(channel, await channel.request(channel.contexts[0], { ...STORE, ...fields }, bytes));
}

const fragment = (bytes: Buffer, isCommand: boolean, isLast: boolean) =>
  encodeFragment({ contextId: 1, isCommand, isLast, bytes });

async function openSocket(port: number) {
  const socket = connect(port, HOST).on('error', () => {});
  afterTest(() => socket.destroy());
  await once(socket, 'connect');
  return socket.resume();
}

describe('storage', () => {
  test('the file holds the received bytes, private attributes included', async () => {
    const site = await startSite();
    const [path] = makeSeries(1, {
      PixelData: [new Uint8Array(700_000).map((_, at) => at % 251).buffer],
    }).paths;
    appendFileSync(
      path,
      Buffer.from('e17f1000' + '4c4f0400' + '41434d45' + 'e17f0110' + '53480200' + '5859', 'hex'),
    );
    expect(await send(site.asPeer, [path], PACS)).toEqual([{ path }]);
    expect(dataSetBytes(site.accepted[0]).equals(dataSetBytes(path))).toBe(true);
    expect(elementsOf(site.accepted[0]).PatientID).toBe('P-1');
    expect([site.endings, site.faults, site.landing.files()]).toEqual([[true], [], []]);
  });

  test('Success waits for the service to accept the file', async () => {
    const site = await startSite();
    const events: string[] = [];
    site.accept = async () => void events.push(await setTimeout(100, 'accepted'));
    await associate(site, async (channel) => events.push(`status ${(await store(channel)).Status}`));
    expect(events).toEqual(['accepted', 'status 0']);
  });

  test.each([
    [new ShortarcError('disk-full', 'full'), 0xa700],
    [new ShortarcError('queue-full', 'full'), 0xa700],
    [new ShortarcError('shutting-down', 'stopping'), 0xa700],
    [Object.assign(new Error('write /data/x'), { code: 'ENOSPC' }), 0xa700],
    [new ShortarcError('invalid-input', 'damaged'), 0xc000],
    [new ShortarcError('mixed-series', 'two patients'), 0xa900],
    [new TypeError('a bug in /data/x'), 0x0110],
  ])('%s gets its status, and the association goes on', async (error, Status) => {
    const site = await startSite();
    const { accept } = site;
    await associate(site, async (channel) => {
      site.accept = () => Promise.reject(error);
      expect(await store(channel)).toMatchObject({
        Status,
        ErrorComment: expect.not.stringContaining('/data'),
      });
      site.accept = accept;
      expect((await store(channel)).Status).toBe(0);
    });
    expect([site.accepted.length, site.faults.length, site.landing.files()]).toEqual([1, 1, []]);
  });

  test('the error comment and the version name are cut to fit', async () => {
    const site = await startSite();
    await send(site.asPeer, makeSeries(1).paths, PACS);
    const [file] = site.accepted;
    expect(file.readUInt16LE(file.indexOf('020013005348', 0, 'hex') + 6)).toBeLessThanOrEqual(16);
    site.accept = () => Promise.reject(new ShortarcError('invalid-input', `é\\${'x'.repeat(100)}`));
    expect((await associate(site, store)).ErrorComment).toBe(`??${'x'.repeat(62)}`);
  });

  test('a nearly full disk and an instance over the limit are Out of Resources', async () => {
    const site = await startSite({ maxInstanceBytes: 2000 });
    await associate(site, async (channel) => {
      expect((await store(channel, Buffer.alloc(600_000))).Status).toBe(0xa700);
      expect((await store(channel)).Status).toBe(0);
      site.landing.checkRoom = () => Promise.reject(new ShortarcError('disk-full', 'full'));
      expect((await store(channel)).Status).toBe(0xa700);
    });
    expect([site.accepted.length, site.landing.files()]).toEqual([1, []]);
  });

  test('several messages in one PDU are each answered', async () => {
    const site = await startSite();
    const bytes = dataSetBytes(makeSeries(1).paths[0]);
    const values = [1, 2].flatMap((MessageID) => [
      fragment(encodeCommand({ ...STORE, MessageID }, true), true, true),
      fragment(bytes.subarray(0, 10), false, false),
      fragment(bytes.subarray(10), false, true),
    ]);
    const pdu = Buffer.concat([Buffer.from([4, 0, 0, 0, 0, 0]), ...values.map((value) => value.subarray(6))]);
    pdu.writeUInt32BE(pdu.length - 6, 2);
    await associate(site, async (channel) => {
      channel.wire.write(pdu);
      expect([(await responseTo(channel, 1)).Status, (await responseTo(channel, 2)).Status]).toEqual([0, 0]);
    });
    expect(site.accepted.map((file) => dataSetBytes(file))).toEqual([bytes, bytes]);
  });

  test('a transfer that breaks off in a data set leaves nothing, and ends in bad order', async () => {
    const site = await startSite();
    await associate(site, async (channel) => {
      channel.wire.write(fragment(encodeCommand(STORE, true), true, true));
      channel.wire.write(fragment(Buffer.alloc(100), false, false));
      await until(() => site.landing.files().length);
      channel.abort();
    });
    await until(() => site.faults.length);
    expect([site.accepted, site.endings, site.landing.files()]).toEqual([[], [false], []]);
  });

  test('an instance of a move that we no longer wait for starts nothing', async () => {
    const site = await startSite();
    const moved = (by: string) =>
      associate(site, (channel) => store(channel, undefined, { MoveOriginatorApplicationEntityTitle: by }));
    expect(await moved('SHORTARC')).toMatchObject({
      Status: 0xa900,
      ErrorComment: 'no pull is waiting for this series',
    });
    expect(site.accepted).toEqual([]);
    expect((await moved('WORKSTATION')).Status).toBe(0);
  });

  test('an operation that we do not provide is answered as such', async () => {
    const response = await associate(await startSite(), (channel) =>
      store(channel, undefined, { CommandField: 0x20 }),
    );
    expect(response.Status).toBe(0x0211);
  });
});

describe('negotiation', () => {
  const [JPEG_BASELINE, JPEG_LS, MPEG2] = ['50', '80', '100'].map((end) => `1.2.840.10008.1.2.4.${end}`);

  test.each([
    [XA, [IMPLICIT, EXPLICIT], EXPLICIT],
    [XA, [JPEG_LS, EXPLICIT], JPEG_LS],
    [XA, [JPEG_BASELINE, IMPLICIT], IMPLICIT],
    [XA, [JPEG_BASELINE], JPEG_BASELINE],
    [XA, [MPEG2], undefined],
    ['1.2.840.10008.5.1.4.1.2.2.1', [IMPLICIT], undefined],
  ])('%s in %j gets %s', async (sopClassUid, transferSyntaxUids, expected) => {
    const { asPeer } = await startSite();
    const [context] = await withAssociation(
      asPeer,
      [{ sopClassUid, transferSyntaxUids }],
      PACS,
      async ({ contexts }) => contexts,
    );
    expect(context?.transferSyntaxUid).toBe(expected);
  });

  test('an unknown sender and a wrong called AE title are rejected and reported', async () => {
    const site = await startSite();
    await expect(echo(site.asPeer, { aeTitle: 'pacs' })).rejects.toThrow('calling AE title not recognized');
    await expect(echo({ ...site.asPeer, aeTitle: 'OTHER' }, PACS)).rejects.toThrow(
      'called AE title not recognized',
    );
    expect(site.faults).toMatchObject([{ aeTitle: 'pacs', address: HOST }, { aeTitle: 'PACS' }]);
    expect(site.endings).toEqual([]);
  });

  test.each([
    [['127.0.0.1'], true],
    [['::1', '127.0.0.0/8'], true],
    [['127.0.0.2', '127.1.0.0/16', '::1'], false],
  ])('a sender limited to %j is let in from 127.0.0.1: %s', async (addresses, allowed) => {
    const site = await startSite({ senders: [{ aeTitle: 'PACS', addresses }] });
    expect(
      await echo(site.asPeer, PACS).then(
        () => true,
        () => false,
      ),
    ).toBe(allowed);
  });

  test('it binds to 127.0.0.1 alone by default, and names a port that is taken', async () => {
    const site = await startSite();
    expect(site.receiver['listener']['server'].address()).toMatchObject({ address: HOST });
    await expect(startSite({ port: site.port })).rejects.toThrow(/cannot open the DICOM port.*EADDRINUSE/);
  });

  test('a file that is no certificate stops the start, by name', async () => {
    const [path] = makeSeries(1).paths;
    writeFileSync(path, 'not PEM');
    await expect(startSite({ tls: { certFile: path, keyFile: path } })).rejects.toThrow(
      /TLS certificate or key/,
    );
  });
});

describe('limits', () => {
  test('an association over the limit is rejected, and a released one makes room', async () => {
    const site = await startSite({ maxAssociations: 1 });
    await associate(site, () => expect(echo(site.asPeer, PACS)).rejects.toThrow('local limit exceeded'));
    await expect(echo(site.asPeer, PACS)).resolves.toBeUndefined();
  });

  test('silent connections lock no sender out, and the oldest makes way', async () => {
    const site = await startSite({ maxAssociations: 1 });
    const oldest = await openSocket(site.port);
    for (let count = 0; count < 256; count++) await openSocket(site.port);
    await until(() => oldest.destroyed);
    await expect(echo(site.asPeer, PACS)).resolves.toBeUndefined();
  });

  test('an idle connection and an idle association are closed', async () => {
    const site = await startSite({ idleSeconds: 2 });
    const socket = await openSocket(site.port);
    await expect(associate(site, (channel) => channel.receive())).rejects.toThrow('aborted');
    await until(() => socket.destroyed && site.endings.length);
    expect(site.endings).toEqual([true]);
  });

  test.each([
    ['after a whole instance ends the transfer in good order', Buffer.alloc(0), true],
    ['within a PDU breaks it off', Buffer.of(4, 0), false],
    ['within a message breaks it off', fragment(encodeCommand(STORE, true), true, true), false],
  ])('silence %s', async (_, last, inGoodOrder) => {
    const site = await startSite({ idleSeconds: 1 });
    const silent = associate(site, async (channel) => {
      await store(channel);
      channel.wire.write(last);
      await channel.receive();
    });
    await expect(silent).rejects.toThrow('aborted');
    await until(() => site.endings.length);
    expect(site.endings).toEqual([inGoodOrder]);
  });

  test('an echo ends the transfer before it, so that neither keeping alive nor dropping touches a series', async () => {
    const site = await startSite();
    const dropped = (classes: string[], work: (channel: Channel) => Promise<unknown>) =>
      expect(
        withAssociation(
          site.asPeer,
          classes.map((sopClassUid) => ({ sopClassUid })),
          PACS,
          (channel) => work(channel).then(() => Promise.reject(new Error('drop'))),
        ),
      ).rejects.toThrow('drop');
    await dropped([SOP_CLASS.verification], async () => {});
    await dropped([XA, SOP_CLASS.verification], async (channel) => {
      for (const count of [1, 2]) {
        await store(channel);
        await responseTo(channel, await channel.request(channel.contexts[1], { CommandField: 0x30 }));
        expect(site.endings).toHaveLength(count);
      }
    });
    await until(() => site.faults.length === 2);
    expect([site.endings, site.accepted.length]).toEqual([[true, true], 2]);
  });

  test('a video and a private class are taken, and a projection in an unknown syntax is not', async () => {
    const site = await startSite();
    const [video, mpeg] = ['1.2.840.10008.5.1.4.1.1.77.1.1.1', ['1.2.840.10008.1.2.4.102']];
    const proposals = [
      { sopClassUid: video, transferSyntaxUids: mpeg },
      { sopClassUid: '1.3.12.2.1107.5.9.1' },
      { sopClassUid: XA, transferSyntaxUids: mpeg },
    ];
    await withAssociation(site.asPeer, proposals, PACS, async (channel) => {
      expect(channel.contexts.map(({ id }) => id)).toEqual([1, 3]);
      expect((await store(channel, Buffer.alloc(100, 7))).Status).toBe(0);
    });
    expect([site.accepted, site.refusals, site.endings]).toEqual([[], [], [true]]);
  });

  test('a PDU that announces 4 GiB is refused at its header', async () => {
    const site = await startSite();
    (await openSocket(site.port)).write(Buffer.from('0100ffffffff', 'hex'));
    await until(() => site.faults.length);
    expect(site.faults[0].message).toBe('the peer sent a PDU of 4294967295 bytes');
  });
});

describe('closing', () => {
  test('an open association may finish', async () => {
    const site = await startSite();
    const socket = await openSocket(site.port);
    let closing;
    await associate(site, async (channel) => {
      closing = site.receiver.close(60_000);
      await until(() => socket.destroyed);
      expect((await store(channel)).Status).toBe(0);
    });
    await closing;
    expect(site.endings).toEqual([true]);
  });

  test('one that outlasts the grace period is aborted', async () => {
    const site = await startSite();
    await associate(site, async (channel) => {
      await site.receiver.close(10);
      await expect(channel.receive()).rejects.toThrow('aborted');
    });
    expect(site.endings).toEqual([false]);
  });
});
