/** Frames that lie one after another in a file, as they are or deflated. */
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createUnzip } from 'node:zlib';
import { damaged } from '../../dicom/refusals';
import type { EachView } from '../../reconstruct/types';
import { type InputFile, withInputFile } from '../../support/input-file';
import { bytesOf, type Encoding, SampleBuffer, type SampleType } from './samples';
import type { Shape } from './stack';

const CHUNK_BYTES = 2 ** 20;
/** No deflated stream grows by more. */
const MOST_INFLATION = 1032;

export const storedBytes = ([frames, rows, columns]: Shape, type: SampleType): number =>
  frames * rows * columns * bytesOf(type);

/** A header that lies about the size would give sheared frames, so a surplus is refused as a lack is. */
export function checkLength(found: number, wanted: number): void {
  if (found < wanted) damaged(`the file is truncated: it is ${wanted - found} bytes short`);
  if (found > wanted) damaged(`the file is ${found - wanted} bytes longer than its header allows`);
}

export function plainFrames(path: string, offset: number, shape: Shape, encoding: Encoding): EachView {
  return (take) =>
    withInputFile(path, (file) => {
      const samples = new SampleBuffer(encoding, shape[1] * shape[2]);
      for (let frame = 0; frame < shape[0]; frame++) {
        file.fill(samples.bytes, offset + frame * samples.bytes.length);
        take(samples.decode(), frame);
      }
    });
}

/** A zlib or gzip stream starts at `offset`. The frames start `skipped` bytes into what it holds. */
export function deflatedFrames(
  { path, size }: InputFile,
  offset: number,
  shape: Shape,
  encoding: Encoding,
  skipped = 0,
): EachView {
  const wanted = skipped + storedBytes(shape, encoding.type);
  if (wanted > (size - offset) * MOST_INFLATION) damaged('the file is truncated: it cannot hold its pixels');
  return async (take) => {
    const samples = new SampleBuffer(encoding, shape[1] * shape[2]);
    let [seen, filled, frame] = [0, 0, 0];
    for await (const chunk of inflated(path, offset)) {
      let at = Math.max(0, skipped - seen);
      if ((seen += chunk.length) > wanted) damaged('the file holds more pixels than its header allows');
      while (at < chunk.length) {
        const count = chunk.copy(samples.bytes, filled, at);
        [at, filled] = [at + count, (filled + count) % samples.bytes.length];
        if (filled === 0) take(samples.decode(), frame++);
      }
    }
    checkLength(seen, wanted);
  };
}

async function* inflated(path: string, start: number): AsyncGenerator<Buffer> {
  const source = createReadStream(path, { start, highWaterMark: CHUNK_BYTES });
  try {
    // A fault of either stream is thrown by the reading of the last.
    yield* pipeline(source, createUnzip({ chunkSize: CHUNK_BYTES }), () => undefined);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    damaged(`the compressed pixels are truncated or damaged: ${message}`);
  }
}
