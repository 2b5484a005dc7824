import { Readable } from 'node:stream';
import { createInflateRaw } from 'node:zlib';
import { messageOf } from '../../support/errors';
import type { InputFile } from '../../support/input-file';
import { damaged } from '../refusals';
import type { TransferSyntax } from './transfer-syntaxes';

const CHUNK_BYTES = 2 ** 16;

/** A dataset's bytes in order, inflated if need be, and never all in memory. */
export interface DatasetStream {
  /** Fewer than `length` bytes only at the end. They may be put into `room`, which must be large enough. */
  read(length: number, room?: Buffer): Promise<Buffer>;
  close(): void;
}

export function openDataset(file: InputFile, offset: number, syntax: TransferSyntax): DatasetStream {
  if (syntax.deflated) return inflated(file, offset);
  return {
    read: async (length) => {
      const bytes = file.read(offset, length);
      offset += bytes.length;
      return bytes;
    },
    close: () => {},
  };
}

function inflated(file: InputFile, offset: number): DatasetStream {
  function* deflatedChunks(): Generator<Buffer> {
    for (let at = offset; at < file.size; at += CHUNK_BYTES) yield file.read(at, CHUNK_BYTES);
  }
  const inflater = createInflateRaw({ chunkSize: CHUNK_BYTES });
  const source = Readable.from(deflatedChunks(), { highWaterMark: 1 });
  source.on('error', (error) => inflater.destroy(error)).pipe(inflater);
  const chunks: AsyncIterator<Buffer, undefined> = inflater[Symbol.asyncIterator]();
  let rest: Buffer = Buffer.alloc(0);
  return {
    read: async (length) => {
      const parts = [rest];
      for (let held = rest.length; held < length;) {
        const { value } = await chunks
          .next()
          .catch((error: unknown) =>
            damaged(`the deflated data is truncated or damaged: ${messageOf(error)}`),
          );
        if (!value) break;
        parts.push(value);
        held += value.length;
      }
      const bytes = parts.length > 1 ? Buffer.concat(parts) : rest;
      rest = bytes.subarray(length);
      return bytes.subarray(0, length);
    },
    close: () => {
      source.destroy();
      inflater.on('error', () => {}).destroy();
    },
  };
}
