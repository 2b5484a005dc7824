import { rename } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import busboy from 'busboy';
import type { Request } from 'express';
import type { UploadedFiles } from '../jobs/intake/submit';
import { type Companion, COMPANION_FILES, COMPANIONS } from '../jobs/spool/input';
import { makeFolder, type Spool } from '../jobs/spool/spool';
import { land } from '../pacs/receive/incoming';
import { messageOf, ShortarcError } from '../support/errors';
import { parseJson } from '../support/json-file';
import { checkLimit, LIMITS } from '../support/limits';
import { readSmall } from './json-body';

/** Beside the files come the scan description and a header for each part. */
const UPLOAD_BYTES = LIMITS.arrayBytes + 4 * LIMITS.jsonBytes;
const MAX_DESTINATIONS = 64;
const FILE_FIELDS = ['projections', ...COMPANIONS];

/** Files are named by their place in the form. Of what the caller called them, only a known ending is kept. */
export interface Upload extends UploadedFiles {
  fields: {
    scan?: unknown;
    options?: unknown;
    calibration?: string;
    method?: string;
    hold?: unknown;
    urgent?: unknown;
    destinations?: string[];
  };
}

/** Streams the form of POST /reconstruct into `folder`, which the caller removes. */
export async function readUpload(request: Request, spool: Spool, folder: string): Promise<Upload> {
  const parser = parserFor(request);
  const statedBytes = Number(request.headers['content-length'] ?? 0);
  checkLimit('bytes of an upload', statedBytes, UPLOAD_BYTES);
  await spool.checkRoom(statedBytes);
  await makeFolder(folder);

  const upload: Upload = { projections: [], companions: {}, fields: {} };
  let failure: unknown;
  // Parts are dealt with one after another, so that a form of many files holds one of them open.
  let [earlierParts, allParts] = [Promise.resolve(), Promise.resolve()];
  const inTurn = (take: () => Promise<void> | void): void => {
    earlierParts = allParts;
    allParts = allParts
      .then(() => (failure ? undefined : take()))
      .catch((error: unknown) => {
        if (!parser.errored) failure = error;
        parser.destroy();
      });
  };
  parser.on('error', () => undefined);
  parser.on('field', (name, value: string | undefined, { valueTruncated }) =>
    inTurn(() => {
      if (value === undefined) throw malformed('a field has an unknown character set');
      checkLimit('bytes of a field', valueTruncated ? LIMITS.jsonBytes + 1 : 0, LIMITS.jsonBytes);
      setField(upload, name, Buffer.from(value, /[\u0100-\uffff]/.test(value) ? 'utf8' : 'latin1'));
    }),
  );
  parser.on('file', (name, stream, { filename = '' }) => {
    stream.on('error', () => undefined);
    // After a fault the parser reads on to the end of its chunk, and would never end a file that it starts there.
    if (parser.destroyed) return;
    inTurn(async () => {
      if (name === 'projections') return keepFile(upload, stream, filename, spool, folder);
      const companion = COMPANIONS.find((known) => known === name);
      if (companion) return keepCompanion(upload, stream, companion, spool, folder);
      setField(upload, name, await readSmall(stream, 'a field'));
    });
  });

  async function* paced(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      checkLimit('bytes of an upload', (bytes += chunk.length), UPLOAD_BYTES);
      await earlierParts;
      yield chunk;
    }
  }
  await pipeline(paced(), parser).catch((error: unknown) => {
    failure ??= error instanceof ShortarcError ? error : malformed(error);
  });
  await allParts;
  if (failure) throw failure;
  return upload;
}

/** Plain images are renamed for their order. A refusal calls each by its place in the form, which the caller knows. */
export function byPlaceInForm(error: unknown, { projections }: UploadedFiles): unknown {
  if (!(error instanceof ShortarcError)) return error;
  const names = projections.map(({ path }) => basename(path));
  const message = error.message.replace(/\bprojections-\d+\b/g, (name) =>
    names.includes(name) ? `file-${names.indexOf(name) + 1}` : name,
  );
  return new ShortarcError(error.code, message, { cause: error.cause });
}

function parserFor({ headers }: Request): busboy.Busboy {
  if (!/^multipart\/form-data/i.test(headers['content-type'] ?? '')) {
    throw new ShortarcError('unsupported-media-type', 'the body must be multipart/form-data');
  }
  try {
    // Latin-1 keeps a field's bytes as they are, for the JSON reader to tell their encoding.
    return busboy({
      headers,
      defCharset: 'latin1',
      defParamCharset: 'utf8',
      limits: { fieldSize: LIMITS.jsonBytes + 1 },
    });
  } catch (error) {
    throw malformed(error);
  }
}

async function keepFile(
  { projections }: Upload,
  stream: Readable,
  filename: string,
  spool: Spool,
  folder: string,
): Promise<void> {
  checkLimit('files of an upload', projections.length + 1, LIMITS.views);
  const path = join(folder, `file-${projections.length + 1}${/^[^.].*\.dcm$/i.test(filename) ? '.dcm' : ''}`);
  await land(stream, { landing: spool, maxInstanceBytes: LIMITS.arrayBytes }, (landed) =>
    rename(landed, path),
  );
  projections.push({ path, calledAs: filename });
}

async function keepCompanion(
  { companions }: Upload,
  stream: Readable,
  name: Companion,
  spool: Spool,
  folder: string,
): Promise<void> {
  if (companions[name]) throw new ShortarcError('invalid-request', `the field "${name}" is given twice`);
  const path = join(folder, COMPANION_FILES[name]);
  await land(stream, { landing: spool }, (landed) => rename(landed, path));
  companions[name] = path;
}

function setField({ fields }: Upload, name: string | undefined, bytes: Buffer): void {
  const refuse = (cause: string): never => {
    throw new ShortarcError('invalid-request', cause);
  };
  if (name === 'destinations') {
    checkLimit('destinations', (fields.destinations ??= []).push(bytes.toString()), MAX_DESTINATIONS);
  } else if (name === 'scan' || name === 'method' || name === 'options' || name === 'calibration') {
    if (name in fields) refuse(`the field "${name}" is given twice`);
    if (name === 'scan') fields.scan = parseJson(bytes, 'the field "scan"', 'invalid-scan');
    else if (name === 'options') fields.options = parseJson(bytes, 'the field "options"', 'invalid-request');
    else fields[name] = bytes.toString();
  } else if (name === 'hold' || name === 'urgent') {
    if (name in fields) refuse(`the field "${name}" is given twice`);
    const text = bytes.toString().toLowerCase();
    fields[name] = text === 'true' || text === 'false' ? text === 'true' : text;
  } else if (name && FILE_FIELDS.includes(name)) {
    refuse(`"${name}" must be sent as a file`);
  } else {
    refuse(
      `the form has a field other than ${FILE_FIELDS.join(', ')}, scan, method, options, calibration, destinations, hold and urgent`,
    );
  }
}

function malformed(error: unknown): ShortarcError {
  return new ShortarcError('invalid-request', `the form cannot be read: ${messageOf(error)}`);
}
