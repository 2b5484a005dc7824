/** NIfTI-1 in one file, .nii or .nii.gz. The offsets are those of nifti1.h. */
import { constants, gunzipSync } from 'node:zlib';
import { damaged, unsupported } from '../../dicom/refusals';
import { plus, times, triple, type Vector } from '../../geometry/space';
import type { InputFile } from '../../support/input-file';
import { checkLimit } from '../../support/limits';
import { checkLength, deflatedFrames, plainFrames, storedBytes } from './raw-frames';
import type { SampleType } from './samples';
import { placeOf, rescaled, shapeOfAxes, type Stack } from './stack';

export const NIFTI = {
  headerBytes: 348,
  dim: 40,
  datatype: 70,
  pixdim: 76,
  voxOffset: 108,
  sclSlope: 112,
  xyztUnits: 123,
  descrip: 148,
  qformCode: 252,
  sformCode: 254,
  quatern: 256,
  qoffset: 268,
  srow: 280,
  magic: 344,
} as const;

const MOST_HEADER_BYTES = 2 ** 24;
export const SCANNER_FRAME = 1;

const TYPES: Partial<Record<number, SampleType>> = {
  2: 'u1',
  4: 'i2',
  8: 'i4',
  16: 'f4',
  64: 'f8',
  256: 'i1',
  512: 'u2',
  768: 'u4',
  1024: 'i8',
  1280: 'u8',
};

/** By the code of the unit. No unit is taken as mm, as ITK takes it. */
const MM_IN = [1, 1000, 1, 1e-3];

export const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b;

export function openNifti(file: InputFile): Stack {
  const start = file.read(0, 4096);
  const bytes = isGzip(start) ? inflatedStart(start) : start;
  if (bytes.length < NIFTI.headerBytes) damaged('the file is truncated');
  if (bytes.toString('latin1', 4, 7) === 'n+2') unsupported('it is NIfTI-2: save it as NIfTI-1');
  const magic = bytes.toString('latin1', NIFTI.magic, NIFTI.magic + 4);
  if (magic === 'ni1\0') unsupported('it is the header of a NIfTI pair: save it as one .nii');
  if (magic !== 'n+1\0') unsupported('it is compressed with gzip, but is not NIfTI');

  const bigEndian = bytes.readInt32BE(0) === NIFTI.headerBytes;
  const short = (at: number): number => (bigEndian ? bytes.readInt16BE(at) : bytes.readInt16LE(at));
  const float = (at: number): number => (bigEndian ? bytes.readFloatBE(at) : bytes.readFloatLE(at));
  const axes = short(NIFTI.dim);
  if (axes < 1 || axes > 7) damaged(`it gives ${axes} as its number of axes`);
  const shape = shapeOfAxes(Array.from({ length: axes }, (_, axis) => short(NIFTI.dim + 2 + 2 * axis)));
  const type = TYPES[short(NIFTI.datatype)] ?? unsupported(`datatype ${short(NIFTI.datatype)} is not read`);
  const offset = float(NIFTI.voxOffset) || NIFTI.headerBytes + 4;
  if (!Number.isInteger(offset) || offset < NIFTI.headerBytes) damaged(`vox_offset is ${offset}`);
  checkLimit('bytes of header', offset, MOST_HEADER_BYTES);
  if (!isGzip(start)) checkLength(file.size - offset, storedBytes(shape, type));
  const eachFrame = isGzip(start)
    ? deflatedFrames(file, 0, shape, { type, bigEndian }, offset)
    : plainFrames(file.path, offset, shape, { type, bigEndian });

  const scale = MM_IN[bytes[NIFTI.xyztUnits] & 7];
  const [origin, ...steps] = frameOf(short, float).map((vector) => times(vector, scale));
  const stack = { shape, type, ...placeOf(origin, steps), eachFrame };
  const [slope, intercept] = [float(NIFTI.sclSlope), float(NIFTI.sclSlope + 4) || 0];
  return !slope || (slope === 1 && intercept === 0)
    ? stack
    : { ...rescaled(stack, slope, intercept), type: 'f4' };
}

function inflatedStart(start: Buffer): Buffer {
  try {
    return gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return damaged('its gzip stream is damaged');
  }
}

/** The origin, then the step along each axis, in ITK's space: NIfTI's x and y point the other way. */
function frameOf(short: (at: number) => number, float: (at: number) => number): Vector[] {
  const floats = (at: number, stride = 4): Vector => triple((k) => float(at + stride * k));
  const turned = (vectors: Vector[]): Vector[] => vectors.map(([x, y, z]) => [-x, -y, z]);
  const [qform, sform] = [short(NIFTI.qformCode), short(NIFTI.sformCode)];
  if (sform === SCANNER_FRAME || (sform > 0 && qform <= 0))
    return turned([3, 0, 1, 2].map((column) => floats(NIFTI.srow + 4 * column, 16)));

  const pitches = floats(NIFTI.pixdim + 4);
  const axes = triple((axis) => triple((to) => (to === axis ? pitches[axis] : 0)));
  if (qform <= 0) return [[0, 0, 0], ...axes];
  const [b, c, d] = floats(NIFTI.quatern);
  // Rounding to 32 bits must not make a half turn a little less.
  const rest = 1 - b * b - c * c - d * d;
  const a = rest < 1e-6 ? 0 : Math.sqrt(rest);
  const spin = ([x, y, z]: Vector): Vector => [c * z - d * y, d * x - b * z, b * y - c * x];
  const rotated = axes.map((step) => plus(plus(step, spin(step), 2 * a), spin(spin(step)), 2));
  return turned([floats(NIFTI.qoffset), ...rotated]);
}
