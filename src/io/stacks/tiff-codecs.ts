/** TIFF's lossless compressions and predictors. Each fills the room that it is given, and takes no more. */
import { inflateSync } from 'node:zlib';
import { damaged } from '../../dicom/refusals';

/** Returns how many bytes it decoded. */
export type Codec = (coded: Buffer, target: Buffer) => number;

export const UNCOMPRESSED = 1;

/** By the value of the Compression tag. */
export const CODECS: Partial<Record<number, Codec>> = {
  [UNCOMPRESSED]: (coded, target) => coded.copy(target),
  5: lzw,
  8: deflate,
  32773: packBits,
  32946: deflate,
};

function deflate(coded: Buffer, target: Buffer): number {
  try {
    const chunkSize = Math.max(64, target.length + 1);
    return inflateSync(coded, { maxOutputLength: target.length, chunkSize }).copy(target);
  } catch {
    return damaged('its deflated pixels are damaged');
  }
}

function packBits(coded: Buffer, target: Buffer): number {
  let filled = 0;
  for (let at = 0; at + 1 < coded.length && filled < target.length;) {
    const count = coded.readInt8(at++);
    if (count >= 0) {
      filled += coded.copy(target, filled, at, (at += count + 1));
    } else if (count > -128) {
      target.fill(coded[at++], filled, (filled = Math.min(target.length, filled + 1 - count)));
    }
  }
  return filled;
}

const [CLEAR, END, CODES] = [256, 257, 4096];
/** Each code stands for bytes that have been decoded already. */
const [starts, lengths] = [new Int32Array(CODES), new Int32Array(CODES)];

function lzw(coded: Buffer, target: Buffer): number {
  let [filled, lastLength, free, width, bits, held] = [0, 0, END + 1, 9, 0, 0];
  for (let at = 0; at < coded.length && filled < target.length; at++) {
    bits = (bits << 8) | coded[at];
    if ((held += 8) < width) continue;
    const code = (bits >>> (held -= width)) & ((1 << width) - 1);
    if (code === END) break;
    if (code === CLEAR) {
      [lastLength, free, width] = [0, END + 1, 9];
      continue;
    }
    if (lastLength > 0 && free < CODES) {
      starts[free] = filled - lastLength;
      lengths[free++] = lastLength + 1;
      // TIFF widens its codes one sooner than it must.
      if (free + 1 === 1 << width && width < 12) width++;
    }
    if (code >= free) damaged('its LZW pixels are damaged');
    if (code < CLEAR) {
      target[filled++] = code;
      lastLength = 1;
    } else {
      lastLength = Math.min(lengths[code], target.length - filled);
      for (let from = starts[code], end = filled + lastLength; filled < end;)
        target[filled++] = target[from++];
    }
  }
  return filled;
}

/** Predictor 2: each sample is a step from the one on its left. `bytes` is little-endian and aligned. */
export function undoDifferences(bytes: Buffer, columns: number, sampleBytes: number): void {
  const { buffer, byteOffset, length } = bytes;
  if (sampleBytes === 8) {
    const wide = new BigUint64Array(buffer as ArrayBuffer, byteOffset, length / 8);
    for (let i = 0; i < wide.length; i++) if (i % columns > 0) wide[i] += wide[i - 1];
    return;
  }
  const Samples = sampleBytes === 1 ? Uint8Array : sampleBytes === 2 ? Uint16Array : Uint32Array;
  const samples = new Samples(buffer as ArrayBuffer, byteOffset, length / sampleBytes);
  for (let start = 0; start < samples.length; start += columns)
    for (let i = start + 1; i < start + columns; i++) samples[i] += samples[i - 1];
}

/** Predictor 3: a row holds its samples' highest bytes, then the next, all as steps. It leaves little-endian floats. */
export function undoFloatDifferences(bytes: Buffer, columns: number, sampleBytes: number): void {
  const row = new Uint8Array(columns * sampleBytes);
  undoDifferences(bytes, row.length, 1);
  for (let start = 0; start < bytes.length; start += row.length) {
    row.set(bytes.subarray(start, start + row.length));
    for (let place = 0; place < sampleBytes; place++) {
      const from = (sampleBytes - 1 - place) * columns;
      for (let i = 0; i < columns; i++) bytes[start + i * sampleBytes + place] = row[from + i];
    }
  }
}
