import { type InputFile, withInputFile } from '../../support/input-file';
import { damaged, inFile } from '../refusals';
import { decodeFrame } from './codecs';
import { openDataset } from './dataset-stream';
import { findFrames } from './fragments';
import type { Instance } from './instance';
import { type Bulk, UNDEFINED_LENGTH } from './parser';
import type { PixelFormat } from './pixel-format';
import type { Codec } from './transfer-syntaxes';

export type StoredFrame =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array;

/** Surplus pixel data beyond this and beyond a frame is no padding. */
const MOST_PADDING_BYTES = 2 ** 16;

/**
 * Hands each frame's stored values to `visit`, holding one frame in memory at a time. The array is only lent for that
 * call. `room` lets the files of a series share one buffer of `frameBytesOf(format)`.
 */
export function forEachFrame(
  instance: Instance,
  format: PixelFormat,
  visit: (frame: StoredFrame, index: number) => void | Promise<void>,
  room?: Buffer,
): Promise<void> {
  const { path, bulk, syntax } = instance;
  return withInputFile(path, (file) =>
    inFile(path, async () => {
      if (!bulk) damaged('the file is truncated: it has no pixel data');
      const frames =
        bulk.length === UNDEFINED_LENGTH
          ? encapsulatedFrames(file, instance.datasetOffset + bulk.offset, syntax.codec, format)
          : nativeFrames(file, instance, bulk, format, room);
      let index = 0;
      for await (const frame of frames) await visit(frame, index++);
    }),
  );
}

export const frameBytesOf = ({ rows, columns, bitsAllocated }: PixelFormat): number =>
  (rows * columns * bitsAllocated) / 8;

/** The bytes of uncompressed pixel data that follow the last frame, but for the one that makes a length even. */
export function surplusBytes({ bulk }: Instance, format: PixelFormat): number {
  if (!bulk || bulk.length === UNDEFINED_LENGTH) return 0;
  const surplus = bulk.length - frameBytesOf(format) * format.frames;
  return surplus > 1 ? surplus : 0;
}

async function* nativeFrames(
  file: InputFile,
  instance: Instance,
  bulk: Bulk,
  format: PixelFormat,
  room?: Buffer,
): AsyncGenerator<StoredFrame> {
  const { datasetOffset, syntax } = instance;
  const { frames, rows, columns } = format;
  const [frameBytes, surplus] = [frameBytesOf(format), surplusBytes(instance, format)];
  const refuseLength = (fault: string): never =>
    damaged(
      `the pixel data is too ${fault}: ${bulk.length} bytes, where ` +
        `${frames} frames of ${rows} x ${columns} take ${frameBytes * frames}`,
    );
  if (bulk.length < frameBytes * frames) refuseLength('short');
  if (surplus > Math.max(frameBytes, MOST_PADDING_BYTES)) refuseLength('long');

  const wordBytes = (syntax.bigEndian && { OW: 2, OF: 4, OL: 4 }[bulk.vr]) || 1;
  const buffer = room?.length === frameBytes ? room : Buffer.allocUnsafeSlow(frameBytes);
  const stream = openDataset(file, datasetOffset, syntax);
  try {
    await stream.read(bulk.offset);
    // Byte-swapped words can straddle two frames of 8-bit pixels, so what is left of one is carried over.
    let held: Buffer = Buffer.alloc(0);
    for (let index = 0; index < frames; index++) {
      const wanted = Math.ceil((frameBytes - held.length) / wordBytes) * wordBytes;
      const bytes = await stream.read(wanted, frameBytes % wordBytes ? undefined : buffer);
      if (bytes.length < wanted) damaged(`the file is truncated: it ends in frame ${index + 1}`);
      if (wordBytes > 1) bytes[wordBytes === 2 ? 'swap16' : 'swap32']();
      held = held.length > 0 ? Buffer.concat([held, bytes]) : bytes;
      yield storedValues(held, format, format.bitsAllocated);
      held = held.subarray(frameBytes);
    }
    // Values that would fill further frames, rows or columns mean that one of those counts is wrong.
    const fillsLines = [rows, columns].some((lines) => surplus % ((frames * frameBytes) / lines) === 0);
    if (surplus > 0 && (surplus >= frameBytes || fillsLines) && (await stream.read(surplus)).some(Boolean))
      refuseLength('long');
  } finally {
    stream.close();
  }
}

async function* encapsulatedFrames(
  file: InputFile,
  offset: number,
  codec: Codec | undefined,
  format: PixelFormat,
): AsyncGenerator<StoredFrame> {
  if (!codec) damaged('the pixel data is encapsulated, but the transfer syntax names no compression');
  const samples = format.rows * format.columns;
  for (const fragments of findFrames(file, offset, format.frames)) {
    const encoded = Buffer.concat(fragments.map(({ offset, length }) => file.read(offset, length)));
    const decoded = await decodeFrame(codec, encoded, format);
    // A codec gives one byte a sample at up to 8 bits of precision, whatever BitsAllocated says.
    const bits = [format.bitsAllocated, ...(format.bitsStored <= 8 ? [8] : [])].find((bits) =>
      [0, 1].includes(decoded.length - (samples * bits) / 8),
    );
    if (!bits) damaged(`a frame decodes to ${decoded.length} bytes, which is wrong for its size`);
    yield storedValues(decoded, format, bits);
  }
}

function storedValues(bytes: Uint8Array, format: PixelFormat, bits: number): StoredFrame {
  const { rows, columns, bitsStored, highBit, kind } = format;
  const { buffer, byteOffset } = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
  const types =
    kind === 'signed' ? [Int8Array, Int16Array, Int32Array] : [Uint8Array, Uint16Array, Uint32Array];
  const Values = kind === 'float' ? Float32Array : types[Math.log2(bits / 8)];
  const values = new Values(buffer as ArrayBuffer, byteOffset, rows * columns);
  if (bitsStored < bits) {
    // The unused bits may hold an overlay, and need not repeat the sign.
    const [up, down] = [31 - highBit, 32 - bitsStored];
    if (kind === 'signed') for (let i = 0; i < values.length; i++) values[i] = (values[i] << up) >> down;
    else for (let i = 0; i < values.length; i++) values[i] = (values[i] << up) >>> down;
  }
  return values;
}
