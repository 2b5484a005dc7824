/** NumPy's .npy format, versions 1 to 3, as numpy.lib.format describes it. */
import { writeFile } from 'node:fs/promises';
import { damaged, inFile } from '../dicom/refusals';
import type { EachView } from '../reconstruct/types';
import { type InputFile, withInputFile } from '../support/input-file';
import { checkLimit, LIMITS } from '../support/limits';
import { checkLength, plainFrames } from './stacks/raw-frames';
import { bytesOf, type Encoding, isSampleType, SampleBuffer } from './stacks/samples';
import { checkedShape, type Shape, type Stack } from './stacks/stack';

export const NPY_MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;
const CHUNK_ITEMS = 2 ** 18;
/** How many values of a file in Fortran order are gathered in one pass over it. */
const GATHERED_ITEMS = 2 ** 26;

export interface NpyArray {
  shape: number[];
  /** In C order, whatever the file's. */
  values: Float32Array;
}

interface Header extends Encoding {
  shape: number[];
  count: number;
  fortranOrder: boolean;
  dataOffset: number;
}

/** Checks the file without reading its values. */
export function readNpyHeader(path: string): Promise<Header> {
  return withInputFile(path, (file) => inFile(path, () => headerOf(file)));
}

export async function readNpyShape(path: string): Promise<number[]> {
  return (await readNpyHeader(path)).shape;
}

/** Reads any real dtype, in either byte order and either memory order. */
export async function readNpy(path: string): Promise<NpyArray> {
  const header = await readNpyHeader(path);
  const { shape, count, fortranOrder, type, dataOffset } = header;
  return withInputFile(path, (file) => {
    const values = new Float32Array(count);
    const nextIndex = fortranOrder ? fortranWalk(shape) : undefined;
    for (let done = 0; done < count; done += CHUNK_ITEMS) {
      const samples = new SampleBuffer(header, Math.min(CHUNK_ITEMS, count - done));
      file.fill(samples.bytes, dataOffset + done * bytesOf(type));
      const chunk = samples.decode();
      if (nextIndex) for (let i = 0; i < chunk.length; i++) values[nextIndex()] = chunk[i];
      else values.set(chunk, done);
    }
    return { shape, values };
  });
}

/** An array of `[frames, rows, columns]`, or one frame. */
export function openNpy(file: InputFile): Stack {
  const header = headerOf(file);
  const { shape: lengths, type, fortranOrder, dataOffset } = header;
  if (lengths.length < 2 || lengths.length > 3)
    damaged(`it has the shape [${lengths.join(', ')}], not [views, rows, columns]`);
  const shape = checkedShape((lengths.length === 2 ? [1, ...lengths] : lengths) as Shape);
  const eachFrame = fortranOrder
    ? fortranFrames(file.path, shape, header)
    : plainFrames(file.path, dataOffset, shape, header);
  return { shape, type, eachFrame };
}

/** Each frame is spread over the whole file, so a pass gathers as many as it may hold. */
function fortranFrames(path: string, [frames, rows, columns]: Shape, header: Header): EachView {
  return (take) =>
    withInputFile(path, (file) => {
      const area = rows * columns;
      const held = Math.min(frames, Math.ceil(GATHERED_ITEMS / area));
      const [block, samples] = [new Float32Array(held * area), new SampleBuffer(header, rows * frames)];
      for (let first = 0; first < frames; first += held) {
        const count = Math.min(held, frames - first);
        for (let column = 0; column < columns; column++) {
          file.fill(samples.bytes, header.dataOffset + column * samples.bytes.length);
          const items = samples.decode();
          for (let k = 0; k < count; k++)
            for (let row = 0; row < rows; row++)
              block[k * area + row * columns + column] = items[row * frames + first + k];
        }
        for (let k = 0; k < count; k++) take(block.subarray(k * area, (k + 1) * area), first + k);
      }
    });
}

/** Writes little-endian float32 in C order. */
export async function writeNpy(path: string, { shape, values }: NpyArray): Promise<void> {
  if (product(shape) !== values.length)
    throw new RangeError(`${values.length} values do not fill [${shape}]`);
  const fields = `{'descr': '<f4', 'fortran_order': False, 'shape': (${shape.map((length) => `${length},`).join(' ')}), }`;
  // The values start on a multiple of 64 bytes.
  const header = Buffer.alloc(Math.ceil((fields.length + 11) / 64) * 64, ' ');
  header.write(`${NPY_MAGIC}\x01\x00`, 'latin1');
  header.writeUInt16LE(header.length - 10, 8);
  header.write(fields, 10);
  header.write('\n', header.length - 1);
  await writeFile(path, [header, new Uint8Array(values.buffer, values.byteOffset, values.byteLength)]);
}

function headerOf(file: InputFile): Header {
  const start = file.read(0, 12);
  if (start.toString('latin1', 0, NPY_MAGIC.length) !== NPY_MAGIC) damaged('it is not a NumPy .npy file');
  if (start.length < 12) damaged('the file is truncated');
  if (start[6] < 1 || start[6] > 3) damaged(`.npy format version ${start[6]} is not supported`);
  const [textOffset, textBytes] = start[6] === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  checkLimit('bytes of header', textBytes, MAX_HEADER_BYTES);
  const text = file.read(textOffset, textBytes).toString('latin1').replace(/\s/g, '').replaceAll('"', "'");

  const order = /'fortran_order':(True|False)/.exec(text)?.[1];
  const lengths = /'shape':\(((?:\d{1,16}L?,){0,32}(?:\d{1,16}L?)?)\)/.exec(text)?.[1];
  if (order === undefined || lengths === undefined) damaged('the .npy header is truncated or damaged');
  const [, byteOrder, dtype = 'structured'] = /'descr':'([<>|=]?)([\w[\]]{1,16})'/.exec(text) ?? [];
  if (!isSampleType(dtype)) damaged(`the dtype (${dtype}) is not an integer or a float of up to 64 bits`);

  const shape = (lengths.match(/\d+/g) ?? []).map(Number);
  const [count, dataOffset] = [product(shape), textOffset + textBytes];
  if (shape.includes(0)) damaged('the array is empty');
  checkLimit('values', count, LIMITS.detectorSamples);
  checkLength(file.size - dataOffset, count * bytesOf(dtype));
  return {
    shape,
    count,
    fortranOrder: order === 'True',
    bigEndian: byteOrder === '>',
    type: dtype,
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

function product(lengths: number[]): number {
  return lengths.reduce((total, length) => total * length, 1);
}
