/** TIFF and BigTIFF, with one frame a page or as ImageJ stores a stack. */
import { damaged, unsupported } from '../../dicom/refusals';
import type { EachView } from '../../reconstruct/types';
import { type InputFile, withInputFile } from '../../support/input-file';
import { checkLimit, LIMITS } from '../../support/limits';
import { checkLength, plainFrames, storedBytes } from './raw-frames';
import { SampleBuffer } from './samples';
import { checkedShape, rescaled, type Shape, type Stack } from './stack';
import { UNCOMPRESSED } from './tiff-codecs';
import { Directory } from './tiff-directory';
import { type Page, pageOf, readPage } from './tiff-page';

/** A bit of NewSubfileType. */
const THUMBNAIL = 1;

export function openTiff(file: InputFile): Stack {
  const { first, description, offsets } = listPages(file);
  const { rows, columns, type } = first;
  const imageJ = (key: string): number | undefined => {
    const value =
      description.startsWith('ImageJ=') && new RegExp(`^${key}=([^\\s\\0]+)`, 'm').exec(description);
    return value ? Number(value[1]) : undefined;
  };
  if ((imageJ('channels') ?? 1) > 1 && imageJ('channels') !== imageJ('images'))
    unsupported("it is one of ImageJ's hyperstacks, with several channels");
  const shape = checkedShape([imageJ('images') ?? offsets.length, rows, columns]);
  const eachFrame =
    shape[0] === offsets.length
      ? pagedFrames(file.path, offsets, first)
      : joinedFrames(file, shape, offsets.length, first);
  const stack = { shape, type, eachFrame };

  // ImageJ keeps signed pixels as unsigned ones and a straight line, whose code is 0.
  if (imageJ('cf') === undefined) return stack;
  const [intercept = NaN, slope = NaN] = [imageJ('c0'), imageJ('c1')];
  if (imageJ('cf') !== 0 || !Number.isFinite(intercept + slope))
    unsupported("ImageJ's calibration of its values is not a straight line");
  return { ...rescaled(stack, slope, intercept), type: slope === 1 && intercept === -32768 ? 'i2' : 'f4' };
}

/** An offset of `undefined` is that of the file's first directory. */
function listPages(file: InputFile): { first: Page; description: string; offsets: (number | undefined)[] } {
  const [seen, offsets] = [new Set<number | undefined>(), [] as (number | undefined)[]];
  let [first, description] = [undefined as Page | undefined, ''];
  for (let offset: number | undefined; offset !== 0;) {
    if (seen.has(offset)) damaged('its pages form a loop');
    checkLimit('pages', seen.add(offset).size, 2 * LIMITS.views);
    const tags: Directory = new Directory(file, offset);
    if (!(tags.number('NewSubfileType', 0) & THUMBNAIL)) {
      const page = pageOf(file, tags);
      if (!first) [first, description] = [page, tags.text('ImageDescription')];
      if (page.rows !== first.rows || page.columns !== first.columns || page.type !== first.type)
        damaged(`page ${offsets.length + 1} differs from the first in its size or its type of pixel`);
      checkedShape([offsets.push(offset), page.rows, page.columns]);
    }
    offset = tags.next;
  }
  return { first: first ?? damaged('it holds only thumbnails'), description, offsets };
}

function pagedFrames(path: string, offsets: (number | undefined)[], { rows, columns, type }: Page): EachView {
  return (take) =>
    withInputFile(path, (file) => {
      const samples = new SampleBuffer({ type, bigEndian: false }, rows * columns);
      offsets.forEach((offset, frame) => {
        readPage(file, pageOf(file, new Directory(file, offset)), samples.bytes);
        take(samples.decode(), frame);
      });
    });
}

/** Above 4 GB, ImageJ describes only the first frame. The others follow it. */
function joinedFrames(file: InputFile, shape: Shape, pages: number, first: Page): EachView {
  const { offsets, lengths } = first.blocks;
  const inOneRun = offsets.every((offset, k) => k === 0 || offset === offsets[k - 1] + lengths[k - 1]);
  if (pages > 1 || first.compression !== UNCOMPRESSED || first.blocks.columns !== first.columns || !inOneRun)
    damaged(`ImageJ's description gives ${shape[0]} images, but the file has ${pages}`);
  const bytes = storedBytes(shape, first.type);
  checkLength(Math.min(bytes, file.size - offsets[0]), bytes);
  return plainFrames(file.path, offsets[0], shape, first);
}
