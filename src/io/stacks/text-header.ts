/** What MetaImage and NRRD share: lines of keys and values, then the pixels or the name of their file. */
import { writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join } from 'node:path';
import { damaged, quoted, unsupported } from '../../dicom/refusals';
import type { EachView } from '../../reconstruct/types';
import { type InputFile, withInputFile } from '../../support/input-file';
import { decodeText } from '../../support/text';
import { checkLength, deflatedFrames, plainFrames, storedBytes } from './raw-frames';
import type { Encoding } from './samples';
import type { Shape } from './stack';

const MOST_HEADER_BYTES = 2 ** 20;

/** Each line without the space round it, and the offset after it. A header without pixels may be in UTF-16. */
export function* headerLines(file: InputFile): Generator<{ line: string; end: number }> {
  const start = file.read(0, MOST_HEADER_BYTES);
  const bytes = start.subarray(0, 4).includes(0) ? Buffer.from(decodeText(start)) : start;
  for (let at = 0; at < bytes.length;) {
    const end = bytes.indexOf('\n', at) + 1 || bytes.length;
    yield { line: bytes.toString('utf8', at, end).trim(), end };
    at = end;
  }
  if (file.size > start.length) damaged(`the header does not end within ${MOST_HEADER_BYTES} bytes`);
}

export class Fields {
  private readonly values = new Map<string, string[]>();

  add(key: string, value: string): void {
    const name = plainKey(key);
    const earlier = this.values.get(name);
    if (earlier) earlier.push(value.trim());
    else this.values.set(name, [value.trim()]);
  }

  /** The keys are synonyms. */
  text(...keys: string[]): string | undefined {
    const found = new Set(keys.flatMap((key) => this.values.get(plainKey(key)) ?? []));
    if (found.size > 1) damaged(`${keys[0]} is given twice, with different values`);
    return [...found].at(0);
  }

  required(key: string): string {
    return this.text(key) ?? damaged(`the header has no ${key}`);
  }

  numbers(count: number, ...keys: string[]): number[] | undefined {
    const text = this.text(...keys);
    return text === undefined ? undefined : numbersIn(text.split(/\s+/), count, keys[0]);
  }

  requiredNumbers(count: number, key: string): number[] {
    return this.numbers(count, key) ?? damaged(`the header has no ${key}`);
  }
}

const plainKey = (key: string): string => key.toLowerCase().replace(/\s/g, '');

/** `nan` is a number here: NRRD writes it for a spacing that is not known. */
export function numbersIn(words: string[], count: number, key: string): number[] {
  const isNumber = (word: string): boolean => /^nan$/i.test(word) || (word !== '' && Number.isFinite(+word));
  if (words.length !== count || !words.every(isNumber))
    damaged(
      `${key} must be ${count === 1 ? 'a number' : `${count} numbers`}, not ${quoted(words.join(' '))}`,
    );
  return words.map(Number);
}

export interface Pixels {
  /** Of another file. Without it the pixels follow the header, which ends at `headerEnd`. */
  fileName?: string;
  headerEnd: number;
  deflated: boolean;
  /** Bytes before the first pixel. -1 says that the pixels are the last bytes of the file. */
  skipped: number;
}

export function framesOf(
  header: InputFile,
  { fileName, headerEnd, deflated, skipped }: Pixels,
  shape: Shape,
  encoding: Encoding,
): Promise<EachView> {
  if (!Number.isInteger(skipped) || skipped < (deflated ? 0 : -1))
    damaged(`${skipped} bytes cannot come before the pixels`);
  const [path, start] =
    fileName === undefined ? [header.path, headerEnd] : [beside(header.path, fileName), 0];
  return withInputFile(path, (file) => {
    if (deflated) return deflatedFrames(file, start, shape, encoding, skipped);
    const bytes = storedBytes(shape, encoding.type);
    const offset = skipped < 0 ? Math.max(start, file.size - bytes) : start + skipped;
    checkLength(file.size - offset, bytes);
    return plainFrames(path, offset, shape, encoding);
  });
}

/** A header may have been uploaded, so it must not lead to the other files of this machine. */
function beside(headerPath: string, fileName: string): string {
  if (/^LIST\b|%\d*d/.test(fileName))
    unsupported('its pixels are in a list of files: join them, or give a folder of numbered images');
  const parts = fileName.split(/[\\/]/);
  if (isAbsolute(fileName) || parts.includes('..') || !/^\P{Cc}{1,200}$/u.test(fileName))
    unsupported("the file of its pixels must be named from the header's folder, and lie in or below it");
  return join(dirname(headerPath), ...parts);
}

/** If the file is a header whose pixels lie in another file, it is rewritten to call that `fileName`. */
export async function redirectPixels(path: string, fileName: string): Promise<boolean> {
  const text = await withInputFile(path, (file) =>
    file.size > MOST_HEADER_BYTES ? '' : decodeText(file.read(0, file.size)),
  );
  const pointer =
    /^([ \t]*(?:ElementDataFile[ \t]*=|data ?file:)[ \t]*)(?![ \t]|local\s|LIST\b|.*%\d*d).+$/im;
  if (!pointer.test(text)) return false;
  await writeFile(path, text.replace(pointer, `$1${fileName}`), { flush: true });
  return true;
}
