import { checkLimit, LIMITS } from '../../support/limits';
import { damaged, quoted, unsupported } from '../refusals';
import type { Dataset } from './dataset';
import { type Keyword, named } from './dictionary';
import type { Instance } from './instance';

export interface PixelFormat {
  frames: number;
  rows: number;
  columns: number;
  bitsAllocated: number;
  bitsStored: number;
  highBit: number;
  kind: 'unsigned' | 'signed' | 'float';
}

/** A whole number from 1 up. */
function countOf(dataset: Dataset, keyword: Keyword, fallback?: number): number {
  const count = dataset.number(keyword) ?? fallback ?? damaged(`${named(keyword)} is missing`);
  return Number.isInteger(count) && count > 0 ? count : damaged(`${named(keyword)} is ${count}`);
}

export function floatFormat(frames: number, rows: number, columns: number): PixelFormat {
  return { frames, rows, columns, bitsAllocated: 32, bitsStored: 32, highBit: 31, kind: 'float' };
}

/** The Image Pixel module of a greyscale image, checked against the limits. */
export function pixelFormatOf({ dataset, bulk }: Instance): PixelFormat {
  if (!bulk) damaged(`the file is truncated or holds no image: ${named('PixelData')} is missing`);
  const photometric = dataset.code('PhotometricInterpretation') ?? 'MONOCHROME2';
  if (countOf(dataset, 'SamplesPerPixel', 1) !== 1 || !photometric.startsWith('MONOCHROME')) {
    unsupported(`the image is in colour: ${named('PhotometricInterpretation')} is ${quoted(photometric)}`);
  }
  const frames = countOf(dataset, 'NumberOfFrames', 1);
  const [rows, columns] = [countOf(dataset, 'Rows'), countOf(dataset, 'Columns')];
  const bitsAllocated = countOf(dataset, 'BitsAllocated');
  if (![8, 16, 32].includes(bitsAllocated)) unsupported(`${named('BitsAllocated')} is ${bitsAllocated}`);
  checkLimit('frames', frames, LIMITS.views);
  checkLimit('rows or columns', Math.max(rows, columns), LIMITS.axisLength);
  checkLimit('bytes of decoded pixels', (frames * rows * columns * bitsAllocated) / 8, LIMITS.instanceBytes);
  if (bulk.keyword !== 'PixelData') return floatFormat(frames, rows, columns);

  const bitsStored = countOf(dataset, 'BitsStored', bitsAllocated);
  const highBit = dataset.number('HighBit') ?? bitsStored - 1;
  if (highBit >= bitsAllocated || highBit < bitsStored - 1) {
    damaged(
      `${named('BitsStored')} of ${bitsStored} and HighBit of ${highBit} do not fit ${bitsAllocated} bits`,
    );
  }
  const kind = dataset.number('PixelRepresentation') === 1 ? 'signed' : 'unsigned';
  return { frames, rows, columns, bitsAllocated, bitsStored, highBit, kind };
}

/** The lowest and highest whole number that the stored bits can hold. */
export function storedRange({ kind, bitsStored }: PixelFormat): [number, number] {
  const lowest = kind === 'signed' ? -(2 ** (bitsStored - 1)) : 0;
  return [lowest, lowest + 2 ** bitsStored - 1];
}

/** Reads a 16-bit attribute that is signed when the pixels are, which implicit VR cannot tell. */
export function asStoredValue(value: number, { kind }: PixelFormat): number {
  return kind === 'signed' ? (value << 16) >> 16 : value & 0xffff;
}

/** The lowest and highest stored value that mark a pixel as padding. */
export function paddingRange(dataset: Dataset, format: PixelFormat): [number, number] | undefined {
  const value = dataset.number('PixelPaddingValue');
  if (value === undefined) return undefined;
  const ends = [value, dataset.number('PixelPaddingRangeLimit') ?? value].map((end) =>
    asStoredValue(end, format),
  );
  return [Math.min(...ends), Math.max(...ends)];
}
