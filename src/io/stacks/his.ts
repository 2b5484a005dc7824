/** Elekta XVI's frames: the HIS files of a PerkinElmer panel, read as RTK reads them. */
import { damaged, unsupported } from '../../dicom/refusals';
import type { InputFile } from '../../support/input-file';
import { checkLength, plainFrames, storedBytes } from './raw-frames';
import { checkedShape, type Stack } from './stack';

const HEADER_BYTES = 68;
const UNSIGNED_SHORT = 4;
/** The file does not hold it. */
const PANEL_MM = 409.6;
const FULL_SCALE = 65536;

export function openHis(file: InputFile): Stack {
  const header = file.read(0, HEADER_BYTES);
  if (header.length < HEADER_BYTES) damaged('the file is truncated');
  const word = (at: number): number => header.readUInt16LE(at);
  if (word(32) !== UNSIGNED_SHORT && word(32) !== 0)
    unsupported(`its type of numbers is ${word(32)}: only unsigned 16-bit pixels are read`);
  // RTK takes the rectangle's x as the rows. Elekta's frames are square.
  const shape = checkedShape([word(20), word(16) - word(12) + 1, word(18) - word(14) + 1]);
  const offset = HEADER_BYTES + word(10);
  checkLength(file.size - offset, storedBytes(shape, 'u2'));
  return {
    shape,
    type: 'u2',
    pitchMm: [PANEL_MM / shape[2], PANEL_MM / shape[1]],
    saturation: FULL_SCALE,
    invertedFrom: FULL_SCALE,
    eachFrame: plainFrames(file.path, offset, shape, { type: 'u2', bigEndian: false }),
  };
}
