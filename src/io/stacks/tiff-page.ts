/** One image of a TIFF file. */
import { damaged, unsupported } from '../../dicom/refusals';
import type { InputFile } from '../../support/input-file';
import { bytesOf, isSampleType, type SampleType, swapBytes } from './samples';
import { checkedShape } from './stack';
import { type Codec, CODECS, UNCOMPRESSED, undoDifferences, undoFloatDifferences } from './tiff-codecs';
import type { Directory, Tag } from './tiff-directory';

/** By the value of SampleFormat. */
const KINDS: Partial<Record<number, string>> = { 1: 'u', 2: 'i', 3: 'f' };
const PALETTE = 3;

export interface Page {
  rows: number;
  columns: number;
  type: SampleType;
  bigEndian: boolean;
  compression: number;
  codec: Codec;
  predictor: number;
  /** The strips or tiles, row by row. */
  blocks: { rows: number; columns: number; offsets: number[]; lengths: number[] };
}

export function pageOf(file: InputFile, tags: Directory): Page {
  const [, rows, columns] = checkedShape([1, tags.number('ImageLength'), tags.number('ImageWidth')]);
  if (tags.number('SamplesPerPixel', 1) !== 1 || tags.number('PhotometricInterpretation', 1) === PALETTE)
    unsupported('it is in colour: a projection has one value a pixel');
  for (const tag of ['Orientation', 'FillOrder'] satisfies Tag[])
    if (tags.number(tag, 1) > 1) unsupported(`${tag} is ${tags.number(tag)}: only 1 is read`);
  const [bits, format] = [tags.number('BitsPerSample', 1), tags.number('SampleFormat', 1)];
  const type = `${KINDS[format]}${bits / 8}`;
  if (!isSampleType(type)) unsupported(`pixels of ${bits} bits with SampleFormat ${format} are not read`);
  const compression = tags.number('Compression', UNCOMPRESSED);
  const codec =
    CODECS[compression] ?? unsupported(`Compression is ${compression}: use none, LZW, Deflate or PackBits`);
  const predictor = compression === UNCOMPRESSED ? 1 : tags.number('Predictor', 1);
  if (predictor > 3) unsupported(`Predictor ${predictor} is not read`);

  const blocks = blocksOf(tags, rows, columns);
  // No compression makes a block twice as long.
  const longest = 2 * blocks.rows * blocks.columns * bytesOf(type) + 1024;
  blocks.offsets.forEach((offset, k) => {
    const length = blocks.lengths[k];
    if (offset + length > file.size) damaged('the file is truncated: pixels lie beyond its end');
    if (length === 0 || length > longest) damaged(`a strip or tile gives its length as ${length} bytes`);
  });
  return { rows, columns, type, bigEndian: tags.bigEndian, compression, codec, predictor, blocks };
}

function blocksOf(tags: Directory, imageRows: number, imageColumns: number): Page['blocks'] {
  const kind = tags.has('TileOffsets') ? 'Tile' : 'Strip';
  const [rows, columns] =
    kind === 'Tile'
      ? [tags.number('TileLength'), tags.number('TileWidth')]
      : [Math.min(imageRows, tags.number('RowsPerStrip', imageRows)), imageColumns];
  const fits = (tile: number, image: number): boolean =>
    tile % 16 === 0 && tile <= Math.max(1024, image + 16);
  if (rows * columns === 0 || (kind === 'Tile' && !(fits(rows, imageRows) && fits(columns, imageColumns))))
    damaged(`its strips or tiles are ${columns} x ${rows}`);
  const count = Math.ceil(imageRows / rows) * Math.ceil(imageColumns / columns);
  return {
    rows,
    columns,
    offsets: tags.numbers(`${kind}Offsets`, count),
    lengths: tags.numbers(`${kind}ByteCounts`, count),
  };
}

/** Fills `target` with the page's samples, little-endian. */
export function readPage(file: InputFile, page: Page, target: Buffer): void {
  const { rows, columns, type, blocks, predictor } = page;
  const sampleBytes = bytesOf(type);
  const [lineBytes, across] = [blocks.columns * sampleBytes, Math.ceil(columns / blocks.columns)];
  // A few bytes more are padding. Beyond them, a wrong width would shear the image.
  const whole = Buffer.from(new ArrayBuffer(blocks.rows * lineBytes + 8));
  blocks.offsets.forEach((offset, k) => {
    const [top, left] = [Math.floor(k / across) * blocks.rows, (k % across) * blocks.columns];
    const block = whole.subarray(0, Math.min(blocks.rows, rows - top) * lineBytes);
    const decoded = page.codec(file.read(offset, blocks.lengths[k]), whole);
    if (decoded < block.length || decoded === whole.length)
      damaged(
        `a strip or tile holds too ${decoded < block.length ? 'few' : 'many'} pixels for the image's size`,
      );
    if (predictor === 3) undoFloatDifferences(block, blocks.columns, sampleBytes);
    else if (page.bigEndian) swapBytes(block, type);
    if (predictor === 2) undoDifferences(block, blocks.columns, sampleBytes);
    const keptBytes = Math.min(blocks.columns, columns - left) * sampleBytes;
    for (let from = 0, row = top; from < block.length; from += lineBytes, row++)
      block.copy(target, (row * columns + left) * sampleBytes, from, from + keptBytes);
  });
}
