/** The directories of tags in a TIFF or BigTIFF file. */
import { damaged, unsupported } from '../../dicom/refusals';
import type { InputFile } from '../../support/input-file';
import { checkLimit } from '../../support/limits';

const TAGS = {
  NewSubfileType: 254,
  ImageWidth: 256,
  ImageLength: 257,
  BitsPerSample: 258,
  Compression: 259,
  PhotometricInterpretation: 262,
  FillOrder: 266,
  ImageDescription: 270,
  StripOffsets: 273,
  Orientation: 274,
  SamplesPerPixel: 277,
  RowsPerStrip: 278,
  StripByteCounts: 279,
  Predictor: 317,
  TileWidth: 322,
  TileLength: 323,
  TileOffsets: 324,
  TileByteCounts: 325,
  SampleFormat: 339,
} as const;

export type Tag = keyof typeof TAGS;

/** By the codes of BYTE, ASCII, SHORT, LONG and LONG8. */
const ITEM_BYTES: Partial<Record<number, number>> = { 1: 1, 2: 1, 3: 2, 4: 4, 16: 8 };
const MOST_TAGS = 1024;
const MOST_TEXT_BYTES = 4096;

export class Directory {
  readonly bigEndian: boolean;
  /** The offset of the following directory, or 0. */
  readonly next: number;
  /** Of an offset or a count. */
  private readonly wordBytes: number;
  private readonly entries = new Map<number, Buffer>();

  /** Without an offset, the file's first directory. */
  constructor(
    private readonly file: InputFile,
    offset?: number,
  ) {
    const start = this.bytes(0, 4);
    this.bigEndian = start[0] === 0x4d;
    const word = (this.wordBytes = this.unsigned(start.subarray(2)) === 43 ? 8 : 4);
    offset ??= this.unsigned(this.bytes(word, word));
    const [countBytes, entryBytes] = word === 8 ? [8, 20] : [2, 12];
    const count = this.unsigned(this.bytes(offset, countBytes));
    checkLimit('tags of a page', count, MOST_TAGS);
    const table = this.bytes(offset + countBytes, count * entryBytes + word);
    for (let at = 0; at < count * entryBytes; at += entryBytes)
      this.entries.set(this.unsigned(table.subarray(at, at + 2)), table.subarray(at + 2, at + entryBytes));
    this.next = this.unsigned(table.subarray(-word));
  }

  has(tag: Tag): boolean {
    return this.entries.has(TAGS[tag]);
  }

  number(tag: Tag, otherwise?: number): number {
    return otherwise === undefined || this.has(tag) ? this.numbers(tag, 1)[0] : otherwise;
  }

  numbers(tag: Tag, wanted: number): number[] {
    const { bytes, count, itemBytes } = this.value(tag, wanted);
    if (count !== wanted) damaged(`${tag} has ${count} values, not ${wanted}`);
    return Array.from({ length: count }, (_, k) =>
      this.unsigned(bytes.subarray(k * itemBytes, (k + 1) * itemBytes)),
    );
  }

  /** Only its start, if it is long. */
  text(tag: Tag): string {
    return this.has(tag) ? this.value(tag, MOST_TEXT_BYTES).bytes.toString('latin1') : '';
  }

  private value(tag: Tag, mostItems: number): { bytes: Buffer; count: number; itemBytes: number } {
    const entry = this.entries.get(TAGS[tag]) ?? damaged(`a page has no ${tag}`);
    const type = this.unsigned(entry.subarray(0, 2));
    const itemBytes = ITEM_BYTES[type] ?? unsupported(`${tag} has the type ${type}`);
    const count = this.unsigned(entry.subarray(2, 2 + this.wordBytes));
    const [field, length] = [entry.subarray(-this.wordBytes), Math.min(count, mostItems) * itemBytes];
    const inline = count * itemBytes <= this.wordBytes;
    return {
      bytes: inline ? field.subarray(0, length) : this.bytes(this.unsigned(field), length),
      count,
      itemBytes,
    };
  }

  private bytes(offset: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    this.file.fill(bytes, offset);
    return bytes;
  }

  private unsigned(bytes: Buffer): number {
    if (bytes.length === 8) return Number(this.bigEndian ? bytes.readBigUInt64BE() : bytes.readBigUInt64LE());
    return this.bigEndian ? bytes.readUIntBE(0, bytes.length) : bytes.readUIntLE(0, bytes.length);
  }
}
