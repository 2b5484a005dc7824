/** The headers of NIfTI, MetaImage and NRRD volumes. Little-endian float32 HU follows each, x fastest. */
import { placeMm } from '../geometry/grid';
import type { Grid } from '../geometry/scan';
import { triple, type Vector } from '../geometry/space';
import type { Report } from '../reconstruct/types';
import { DISCLAIMER } from '../support/product';
import { NIFTI, SCANNER_FRAME } from './stacks/nifti';

const FLOAT32 = 16;
const MILLIMETRES = 2;
const COMMENT_EXTENSION = 6;

/** In patient axes, which are ITK's too. */
const firstVoxelMm = (grid: Grid): Vector => triple((axis) => placeMm(grid, axis, 0));

/** It is all that many viewers show, so it carries every warning. */
function titleOf({ calibrated, flags }: Report): string {
  const codes = [...new Set(flags.map(({ code }) => code))];
  return `${DISCLAIMER}.${calibrated ? '' : ' UNCALIBRATED'}${codes.length > 0 ? ` FLAGGED ${codes.join(',')}` : ''}`;
}

/** Lines of ASCII, short enough for MetaImage. */
function notesOf({ method, model, views, beam, arcDeg, calibrated, flags, assumptions }: Report): string[] {
  return [
    `Shortarc ${method}${model ? `, model ${model},` : ''} from ${views} ${beam}-beam views over ${arcDeg.toFixed(1)} degrees.`,
    calibrated ? 'The values are HU.' : 'Not calibrated: the values are not true HU.',
    ...flags.map(({ code, message }) => `Flag ${code}: ${message}`),
    ...assumptions,
  ]
    .map((note) => note.replaceAll('°', ' degrees').replace(/[^ -[\]-~]/g, '?'))
    .flatMap((note) => note.match(/\S.{0,199}(?= |$)|\S{200}/g) ?? []);
}

export function metaImageHeader(grid: Grid, report: Report): Buffer {
  return linesOf([
    'ObjectType = Image',
    'NDims = 3',
    `Comment = ${titleOf(report)}`,
    'BinaryData = True',
    'BinaryDataByteOrderMSB = False',
    'CompressedData = False',
    'TransformMatrix = 1 0 0 0 1 0 0 0 1',
    `Offset = ${firstVoxelMm(grid).join(' ')}`,
    // MetaImage names the side that each axis starts from.
    'AnatomicalOrientation = RAI',
    `ElementSpacing = ${grid.voxelMm.join(' ')}`,
    ...notesOf(report).map((note, k) => `ShortarcNote${k + 1} = ${note}`),
    `DimSize = ${grid.size.join(' ')}`,
    'ElementType = MET_FLOAT',
    'ElementDataFile = LOCAL',
  ]);
}

export function nrrdHeader(grid: Grid, report: Report): Buffer {
  const [x, y, z] = grid.voxelMm;
  return linesOf([
    'NRRD0004',
    `content: ${titleOf(report)}`,
    'type: float',
    'dimension: 3',
    'space: left-posterior-superior',
    `sizes: ${grid.size.join(' ')}`,
    `space directions: (${x},0,0) (0,${y},0) (0,0,${z})`,
    'space units: "mm" "mm" "mm"',
    `space origin: (${firstVoxelMm(grid).join(',')})`,
    'kinds: domain domain domain',
    'endian: little',
    'encoding: raw',
    ...notesOf(report).map((note, k) => `ShortarcNote${k + 1}:=${note}`),
    '',
  ]);
}

export function niftiHeader(grid: Grid, report: Report): Buffer {
  const comment = linesOf([titleOf(report), ...notesOf(report)]);
  const [extensionAt, extensionBytes] = [NIFTI.headerBytes + 4, 16 * Math.ceil((comment.length + 9) / 16)];
  const header = Buffer.alloc(extensionAt + extensionBytes);
  const shorts = (at: number, values: number[]): void =>
    values.forEach((value, k) => header.writeInt16LE(value, at + 2 * k));
  const floats = (at: number, values: number[]): void =>
    values.forEach((value, k) => header.writeFloatLE(value, at + 4 * k));
  // NIfTI's x runs to the right and its y to the front: half a turn about z.
  const [[dx, dy, dz], [x, y, z]] = [grid.voxelMm, firstVoxelMm(grid)];
  header.writeInt32LE(NIFTI.headerBytes);
  shorts(NIFTI.dim, [3, ...grid.size, 1, 1, 1, 1]);
  shorts(NIFTI.datatype, [FLOAT32, 32]);
  floats(NIFTI.pixdim, [1, dx, dy, dz]);
  floats(NIFTI.voxOffset, [header.length]);
  floats(NIFTI.sclSlope, [1, 0]);
  header[NIFTI.xyztUnits] = MILLIMETRES;
  header.write(titleOf(report), NIFTI.descrip, 79, 'latin1');
  shorts(NIFTI.qformCode, [SCANNER_FRAME, SCANNER_FRAME]);
  floats(NIFTI.quatern, [0, 0, 1]);
  floats(NIFTI.qoffset, [-x, -y, z]);
  floats(NIFTI.srow, [-dx, 0, 0, -x, 0, -dy, 0, -y, 0, 0, dz, z]);
  header.write('n+1\0\x01', NIFTI.magic, 'latin1');
  header.writeInt32LE(extensionBytes, extensionAt);
  header.writeInt32LE(COMMENT_EXTENSION, extensionAt + 4);
  comment.copy(header, extensionAt + 8);
  return header;
}

const linesOf = (lines: string[]): Buffer => Buffer.from(`${lines.join('\n')}\n`, 'latin1');
