/** Varian's XIM: one frame, then a histogram and the machine's state. All of it is little-endian. */
import { damaged, unsupported } from '../../dicom/refusals';
import { type InputFile, withInputFile } from '../../support/input-file';
import { checkLimit } from '../../support/limits';
import { checkLength, plainFrames, storedBytes } from './raw-frames';
import { isSampleType } from './samples';
import { checkedShape, type Shape, type Stack } from './stack';

const HEADER_BYTES = 32;
const MOST_PROPERTY_BYTES = 2 ** 20;
/** Varian writes the largest 32-bit float, or integer, for a value that it lacks. */
const UNDEFINED = 2 ** 31 - 1;

/** Bytes that follow their own count. */
interface Part {
  offset: number;
  length: number;
}

export function openXim(file: InputFile): Stack {
  const integer = (offset: number): number => {
    const bytes = Buffer.alloc(4);
    file.fill(bytes, offset);
    return bytes.readUInt32LE();
  };
  const part = (offset: number, itemBytes = 1): Part => ({
    offset: offset + 4,
    length: itemBytes * integer(offset),
  });
  const after = ({ offset, length }: Part): number => offset + length;
  const [columns, rows, bits, pixelBytes, compression] = [12, 16, 20, 24, 28].map(integer);
  // A run may start or end with a file that has no image.
  if (columns === 0 && rows === 0) return { shape: [0, 0, 0], type: 'i4', eachFrame: async () => undefined };
  const shape = checkedShape([1, rows, columns]);
  const type = `${pixelBytes === 4 ? 'i' : 'u'}${pixelBytes}`;
  if (!isSampleType(type) || pixelBytes > 4) unsupported(`it has ${pixelBytes} bytes a pixel`);
  if (compression > 1) unsupported(`compression ${compression} is not read`);

  const first = part(HEADER_BYTES);
  const steps = compression ? part(after(first)) : undefined;
  if (steps) checkParts(shape, first, steps);
  else checkLength(first.length, storedBytes(shape, type));
  // The size of the decoded pixels follows compressed ones.
  const histogram = part(steps ? after(steps) + 4 : after(first), 4);
  const properties = readProperties(file, after(histogram));
  const [widthCm, heightCm, output, kvp] = ['PixelWidth', 'PixelHeight', 'KVNormChamber', 'KVKiloVolts']
    .map((name) => properties.get(name) ?? 0)
    .map((value) => (value > 0 && value < UNDEFINED ? value : undefined));
  const { path } = file;
  return {
    shape,
    type,
    pitchMm: widthCm && heightCm ? [10 * widthCm, 10 * heightCm] : undefined,
    saturation: 2 ** (bits >= 8 && bits <= 32 ? bits : 8 * pixelBytes) - 1,
    exposures: output ? [output] : undefined,
    kvp,
    eachFrame: steps
      ? async (take) => take(await withInputFile(path, (again) => decompress(again, shape, first, steps)), 0)
      : plainFrames(path, first.offset, shape, { type, bigEndian: false }),
  };
}

function checkParts([, rows, columns]: Shape, sizes: Part, steps: Part): void {
  const coded = rows * columns - columns - 1;
  if (coded < 0 || Math.abs(4 * sizes.length - coded) > 16 || steps.length < 4 * (columns + 1) + coded)
    damaged(`its compressed pixels do not make ${columns} x ${rows}`);
  if (steps.length > 4 * rows * columns + 16) damaged('its compressed pixels are longer than plain ones');
}

/**
 * The first row and one pixel more are stored whole. Each other pixel is a step of 1, 2 or 4 bytes from
 * left + above - above left, and two bits of a table say which.
 */
function decompress(file: InputFile, [, rows, columns]: Shape, sizes: Part, steps: Part): Float32Array {
  const [table, bytes] = [sizes, steps].map(({ offset, length }) => file.read(offset, length));
  const view = new DataView(bytes.buffer, 0, bytes.length);
  const pixels = new Int32Array(rows * columns);
  let at = 0;
  for (let i = 0; i < pixels.length; i++) {
    const k = i - columns - 1;
    const code = k < 0 ? 2 : (table[k >> 2] >> (2 * (k & 3))) & 3;
    if (code === 3 || at + (1 << code) > bytes.length) damaged('its compressed pixels are damaged');
    const step =
      code === 0 ? view.getInt8(at) : code === 1 ? view.getInt16(at, true) : view.getInt32(at, true);
    pixels[i] = k < 0 ? step : step + pixels[i - 1] + pixels[k + 1] - pixels[k];
    at += 1 << code;
  }
  if (bytes.length - at > 16) damaged('its compressed pixels are damaged');
  return new Float32Array(pixels);
}

/** Those that are one number. */
function readProperties(file: InputFile, offset: number): Map<string, number> {
  checkLimit('bytes of properties', file.size - offset, MOST_PROPERTY_BYTES);
  const bytes = file.read(offset, MOST_PROPERTY_BYTES);
  let at = 0;
  const next = (length: number): Buffer =>
    at + length > bytes.length ? damaged('the file is truncated') : bytes.subarray(at, (at += length));
  const counted = (): Buffer => next(next(4).readUInt32LE());
  const properties = new Map<string, number>();
  for (let left = next(4).readUInt32LE(); left > 0; left--) {
    const [name, type] = [counted().toString('latin1'), next(4).readUInt32LE()];
    if (type === 0) properties.set(name, next(4).readInt32LE());
    else if (type === 1) properties.set(name, next(8).readDoubleLE());
    else if (type === 2 || type === 4 || type === 5) counted();
    else damaged(`a property has the unknown type ${type}`);
  }
  return properties;
}
