import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import fc from 'fast-check';
import { readParts } from '../../src/pacs/dicomweb/multipart';
import { toImplicitVr } from '../../src/dicom/encoding/implicit-vr';
import { echo, send } from '../../src/pacs/peers';
import { ShortarcError } from '../../src/support/errors';
import { dataSetBytes, makeSeries } from '../support/instances';
import { multipart } from '../support/multipart';
import { dimsePeer, HOST, listen, startSite, until } from '../support/site';

const PACS = { aeTitle: 'PACS' };
const runs = (numRuns: number) => ({ seed: 104, numRuns });

/** `original` with a few bytes changed, and at times cut short. */
function mutationsOf(original: Buffer) {
  const place = fc.noBias(fc.nat(original.length - 1));
  const edits = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 255))), {
    minLength: 1,
    maxLength: 4,
  });
  return fc.tuple(edits, fc.option(place, { freq: 2, nil: undefined })).map(([changes, end]) => {
    const bytes = Buffer.from(original);
    for (const [at, value] of changes) bytes[at] = value;
    return bytes.subarray(0, end);
  });
}

const named = (error: unknown) => expect(error).toBeInstanceOf(ShortarcError);

describe('multipart', () => {
  async function parse(body: Buffer, chunkBytes: number) {
    async function* chunks() {
      for (let at = 0; at < body.length; at += chunkBytes) yield body.subarray(at, at + chunkBytes);
    }
    const parts: Buffer[] = [];
    for await (const part of readParts(chunks(), 'edge')) {
      const pieces: Uint8Array[] = [];
      for await (const piece of part) pieces.push(piece);
      parts.push(Buffer.concat(pieces));
    }
    return parts;
  }

  test('any parts come back, however the body is cut into chunks', async () => {
    const nearlyDelimiters = fc.array(fc.constantFrom('\r', '\n', '\r\n', '--', '\r\n--edg', 'x', '\0'));
    const parts = fc.array(nearlyDelimiters.map((pieces) => Buffer.from(pieces.join(''))));
    const [headers, preamble] = [
      fc.constantFrom('', 'A: b\r\nC: d\r\n'),
      fc.constantFrom('', '\r\n', 'hello\r\n'),
    ];
    const property = fc.asyncProperty(
      parts,
      headers,
      preamble,
      fc.integer({ min: 1, max: 40 }),
      async (sent, head, before, size) => {
        expect(await parse(Buffer.concat([Buffer.from(before), multipart(sent, head)]), size)).toEqual(sent);
      },
    );
    await fc.assert(property, runs(100));
  });

  const body = multipart([Buffer.from('first'), Buffer.from('second')]);

  test('every truncation is refused', async () => {
    for (let end = 0; end < body.length; end++)
      await expect(parse(body.subarray(0, end), 7)).rejects.toThrow('ends before');
  });

  test('a mutated body gives parts or a named error', async () => {
    await fc.assert(
      fc.asyncProperty(mutationsOf(body), async (bytes) => void (await parse(bytes, 16).catch(named))),
      runs(300),
    );
  });
});

describe('explicit to implicit VR', () => {
  const hex = (...pieces: string[]) => Buffer.from(pieces.join('').replaceAll(' ', ''), 'hex');

  test('keeps the bytes of values, drops group lengths and closes sequences of stated length', () => {
    const explicit = hex(
      '0800 0000 554c 0400 01000000',
      '0800 1592 5351 0000 1a000000',
      'feff 00e0 0a000000 0800 0401 4c4f 0200 1be9',
      'feff 00e0 00000000',
      'e07f 1000 4f57 0000 02000000 0102',
    );
    const implicit = hex(
      '0800 1592 ffffffff',
      'feff 00e0 ffffffff 0800 0401 02000000 1be9 feff 0de0 00000000',
      'feff 00e0 ffffffff feff 0de0 00000000 feff dde0 00000000',
      'e07f 1000 02000000 0102',
    );
    expect(toImplicitVr(explicit)).toEqual(implicit);
  });

  test('a mutated data set gives a result or a named error', () => {
    const [path] = makeSeries(1, {
      DerivationCodeSequence: [{ CodeValue: '1' }, { CodeMeaning: 'two' }],
    }).paths;
    const convert = async (bytes: Buffer) => toImplicitVr(bytes);
    const property = fc.asyncProperty(
      mutationsOf(dataSetBytes(path)),
      async (bytes) => void (await convert(bytes).catch(named)),
    );
    return fc.assert(property, runs(500));
  });
});

describe('associations', () => {
  /** Both directions of one real store. */
  async function record(port: number, paths: string[]) {
    const [sent, answered]: Buffer[][] = [[], []];
    const tap = createServer((client) => {
      const server = connect(port, HOST).on('error', () => {});
      client.on('data', (chunk) => sent.push(chunk)).pipe(server);
      server.on('data', (chunk) => answered.push(chunk)).pipe(client);
    });
    await send(dimsePeer('SHORTARC', await listen(tap)), paths, PACS);
    return { sent: Buffer.concat(sent), answered: Buffer.concat(answered) };
  }

  const FROM_A_BUG = /Cannot read|is not a function|undefined|out of range|Invalid/;

  test('the receiver outlives mutated ones, and leaves no file', async () => {
    const site = await startSite();
    const { sent } = await record(site.port, makeSeries(1).paths);
    const property = fc.asyncProperty(mutationsOf(sent), async (bytes) => {
      const socket = connect(site.port, HOST).on('error', () => {});
      await once(socket.resume().end(bytes), 'close');
    });
    await fc.assert(property, runs(300));
    await expect(echo(site.asPeer, PACS)).resolves.toBeUndefined();
    await site.receiver.close(60_000);
    await until(() => site.landing.files().length === 0);
    expect(site.faults.length).toBeGreaterThan(100);
    expect(site.faults.filter(({ message }) => FROM_A_BUG.test(message))).toEqual([]);
  });

  test('the sender gives an outcome for mutated answers', async () => {
    const { paths } = makeSeries(1);
    const { answered } = await record((await startSite()).port, paths);
    let answer = answered;
    const peer = dimsePeer('SHORTARC', await listen(createServer((socket) => socket.resume().end(answer))));
    const property = fc.asyncProperty(mutationsOf(answered), async (bytes) => {
      answer = bytes;
      const [{ error = '' }] = await send(peer, paths, PACS);
      expect(error).not.toMatch(FROM_A_BUG);
    });
    await fc.assert(property, runs(200));
  });
});
