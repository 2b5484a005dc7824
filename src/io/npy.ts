/** NumPy's .npy format, versions 1 to 3, as numpy.lib.format describes it. */
import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { ShortarcError } from '../support/errors';
import { type InputFile, withInputFile } from '../support/input-file';
import { checkLimit, LIMITS } from '../support/limits';

const MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;
const CHUNK_ITEMS = 2 ** 18;

export interface NpyArray {
  shape: number[];
  /** In C order, whatever the file's. */
  values: Float32Array;
}

type Decode = (buffer: ArrayBufferLike) => ArrayLike<number>;

const DTYPES: Partial<Record<string, Decode>> = {
  b1: (buffer) => new Uint8Array(buffer),
  u1: (buffer) => new Uint8Array(buffer),
  i1: (buffer) => new Int8Array(buffer),
  u2: (buffer) => new Uint16Array(buffer),
  i2: (buffer) => new Int16Array(buffer),
  u4: (buffer) => new Uint32Array(buffer),
  i4: (buffer) => new Int32Array(buffer),
  u8: (buffer) => Float32Array.from(new BigUint64Array(buffer), Number),
  i8: (buffer) => Float32Array.from(new BigInt64Array(buffer), Number),
  f2: (buffer) => Float32Array.from(new Uint16Array(buffer), fromHalf),
  f4: (buffer) => new Float32Array(buffer),
  f8: (buffer) => new Float64Array(buffer),
};

interface Header {
  shape: number[];
  count: number;
  fortranOrder: boolean;
  bigEndian: boolean;
  itemBytes: number;
  decode: Decode;
  dataOffset: number;
}

export function isNpy(path: string): Promise<boolean> {
  return withInputFile(path, (file) => file.read(0, MAGIC.length).toString('latin1') === MAGIC);
}

/** Checks the file without reading its values. */
export function readNpyShape(path: string): Promise<number[]> {
  return withInputFile(path, (file) => readHeader(file).shape);
}

/** Reads any real dtype, in either byte order and either memory order. */
export function readNpy(path: string): Promise<NpyArray> {
  return withInputFile(path, (file) => {
    const header = readHeader(file);
    const { shape, count, fortranOrder } = header;
    const values = new Float32Array(count);
    const nextIndex = fortranOrder ? fortranWalk(shape) : undefined;
    for (let done = 0; done < count; done += CHUNK_ITEMS) {
      const chunk = readItems(file, header, done, Math.min(CHUNK_ITEMS, count - done));
      if (nextIndex) for (let i = 0; i < chunk.length; i++) values[nextIndex()] = chunk[i];
      else values.set(chunk, done);
    }
    return { shape, values };
  });
}

/** Hands over an array of `[views, rows, columns]` view by view. */
export function eachNpyView(
  path: string,
  [views, rows, columns]: [number, number, number],
  take: (view: Float32Array, index: number) => void,
): Promise<void> {
  return withInputFile(path, (file) => {
    const header = readHeader(file);
    const area = rows * columns;
    if (!header.fortranOrder) {
      for (let view = 0; view < views; view++) {
        const items = readItems(file, header, view * area, area);
        take(items instanceof Float32Array ? items : new Float32Array(items), view);
      }
      return;
    }
    // Each view is spread over the whole file, so a pass gathers as many as it may hold.
    const held = Math.min(views, Math.ceil(2 ** 26 / area));
    const block = new Float32Array(held * area);
    for (let first = 0; first < views; first += held) {
      const count = Math.min(held, views - first);
      for (let column = 0; column < columns; column++) {
        const items = readItems(file, header, column * rows * views, rows * views);
        for (let row = 0; row < rows; row++)
          for (let k = 0; k < count; k++)
            block[k * area + row * columns + column] = items[row * views + first + k];
      }
      for (let k = 0; k < count; k++) take(block.subarray(k * area, (k + 1) * area), first + k);
    }
  });
}

function readItems(file: InputFile, header: Header, first: number, count: number): ArrayLike<number> {
  const { bigEndian, itemBytes, decode, dataOffset } = header;
  const bytes = file.read(dataOffset + first * itemBytes, count * itemBytes);
  if (bigEndian && itemBytes > 1) bytes[itemBytes === 2 ? 'swap16' : itemBytes === 4 ? 'swap32' : 'swap64']();
  return decode(bytes.buffer);
}

/** Writes little-endian float32 in C order. */
export async function writeNpy(path: string, { shape, values }: NpyArray): Promise<void> {
  if (product(shape) !== values.length)
    throw new RangeError(`${values.length} values do not fill [${shape}]`);
  const fields = `{'descr': '<f4', 'fortran_order': False, 'shape': (${shape.map((length) => `${length},`).join(' ')}), }`;
  // The values start on a multiple of 64 bytes.
  const header = Buffer.alloc(Math.ceil((fields.length + 11) / 64) * 64, ' ');
  header.write(`${MAGIC}\x01\x00`, 'latin1');
  header.writeUInt16LE(header.length - 10, 8);
  header.write(fields, 10);
  header.write('\n', header.length - 1);
  await writeFile(path, [header, new Uint8Array(values.buffer, values.byteOffset, values.byteLength)]);
}

function readHeader(file: InputFile): Header {
  const name = basename(file.path);
  function refuse(cause: string): never {
    throw new ShortarcError('invalid-input', `${name}: ${cause}`);
  }
  const start = file.read(0, 12);
  if (start.toString('latin1', 0, MAGIC.length) !== MAGIC) refuse('it is not a NumPy .npy file');
  if (start.length < 12) refuse('the file is truncated');
  if (start[6] < 1 || start[6] > 3) refuse(`.npy format version ${start[6]} is not supported`);
  const [textOffset, textBytes] = start[6] === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  checkLimit(`${name}: bytes of header`, textBytes, MAX_HEADER_BYTES);
  const text = file.read(textOffset, textBytes).toString('latin1').replace(/\s/g, '').replaceAll('"', "'");

  const order = /'fortran_order':(True|False)/.exec(text)?.[1];
  const lengths = /'shape':\(((?:\d{1,16}L?,){0,32}(?:\d{1,16}L?)?)\)/.exec(text)?.[1];
  if (order === undefined || lengths === undefined) refuse('the .npy header is truncated or damaged');
  const [, byteOrder, dtype = 'structured'] = /'descr':'([<>|=]?)([\w[\]]{1,16})'/.exec(text) ?? [];
  const decode = Object.hasOwn(DTYPES, dtype) ? DTYPES[dtype] : undefined;
  if (!decode) refuse(`the dtype (${dtype}) is not an integer or a float of up to 64 bits`);

  const shape = (lengths.match(/\d+/g) ?? []).map(Number);
  const [count, itemBytes, dataOffset] = [product(shape), Number(dtype[1]), textOffset + textBytes];
  if (shape.includes(0)) refuse('the array is empty');
  checkLimit(`${name}: values`, count, LIMITS.detectorSamples);
  const surplus = file.size - dataOffset - count * itemBytes;
  if (surplus < 0) refuse(`the file is truncated: it is ${-surplus} bytes short`);
  if (surplus > 0) refuse(`the file is ${surplus} bytes longer than its shape [${shape.join(', ')}] allows`);
  return {
    shape,
    count,
    fortranOrder: order === 'True',
    bigEndian: byteOrder === '>',
    itemBytes,
    decode,
    dataOffset,
  };
}

/** Each call gives the C-order index of the next value in a file whose first axis runs fastest. */
function fortranWalk(shape: number[]): () => number {
  const strides = shape.map((_, axis) => product(shape.slice(axis + 1)));
  const position = shape.map(() => 0);
  let next = 0;
  return () => {
    const index = next;
    for (let axis = 0; axis < shape.length; axis++) {
      next += strides[axis];
      if (++position[axis] < shape[axis]) break;
      next -= strides[axis] * shape[axis];
      position[axis] = 0;
    }
    return index;
  };
}

/** IEEE 754 binary16. */
function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

function product(lengths: number[]): number {
  return lengths.reduce((total, length) => total * length, 1);
}
