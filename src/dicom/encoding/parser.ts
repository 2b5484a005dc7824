/**
 * Parses the data elements of PS3.5 from the start of a file, up to its pixels.
 *
 * dcmjs 0.50 can stream too (AsyncDicomReader), but it bounds neither nesting nor the size of a value, cannot
 * inflate, and trusts the stated transfer syntax and meta group length. It also decodes text as it reads, by the
 * first character set alone, where a patient's name must reach the output byte for byte.
 */
import { checkLimit } from '../../support/limits';
import { damaged } from '../refusals';
import { BINARY_VRS, Dataset, type Element } from './dataset';
import { ATTRIBUTES, formatTag, type Keyword, KeywordFinder } from './dictionary';
import { EXPLICIT_LITTLE_ENDIAN, IMPLICIT_LITTLE_ENDIAN, type TransferSyntax } from './transfer-syntaxes';

export const UNDEFINED_LENGTH = 0xffffffff;
export const ITEM = 0xfffee000;
export const SEQUENCE_END = 0xfffee0dd;
export const ITEM_END = 0xfffee00d;

export const LONG_VRS = new Set('OB OD OF OL OV OW SQ SV UC UN UR UT UV'.split(' '));
const SHORT_VRS = new Set('AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US'.split(' '));

const BULK: readonly (Keyword | undefined)[] = ['PixelData', 'FloatPixelData', 'ShortarcLineIntegrals'];
const MAX_DEPTH = 32;
const MAX_KEPT_ITEMS = 2 ** 18;
const MAX_KEPT_VALUE_BYTES = 2 ** 20;
const NO_BYTES = Buffer.alloc(0);

/** Where the pixels lie, counted from the start of the dataset. */
export interface Bulk {
  keyword: Keyword;
  vr: string;
  offset: number;
  length: number;
}

export interface Parsed {
  dataset: Dataset;
  bulk?: Bulk;
  /** The offset at which parsing stopped. */
  end: number;
}

/** The bytes ended inside an element: the caller has more to offer, or the file is truncated. */
export class OutOfBytes extends Error {}

export function isVr(text: string): boolean {
  return SHORT_VRS.has(text) || LONG_VRS.has(text);
}

export function parseFileMeta(bytes: Buffer): Parsed {
  const syntax = isVr(bytes.toString('latin1', 4, 6)) ? EXPLICIT_LITTLE_ENDIAN : IMPLICIT_LITTLE_ENDIAN;
  // The group's stated length is wrong too often to rely on.
  return new Parser(bytes).top(syntax, (at) => at + 2 <= bytes.length && bytes.readUInt16LE(at) === 2);
}

export function parseDataset(bytes: Buffer, syntax: TransferSyntax): Parsed {
  return new Parser(bytes).top(syntax, (at) => at < bytes.length);
}

interface Head {
  tag: number;
  /** `UN` when the encoding does not say. */
  vr: string;
  length: number;
}

/** Steps through the heads and values of data elements. */
export class ElementWalker {
  at = 0;

  constructor(protected readonly bytes: Buffer) {}

  head({ implicitVr, bigEndian }: TransferSyntax): Head {
    const tag = this.unsigned(2, bigEndian) * 0x10000 + this.unsigned(2, bigEndian);
    if (implicitVr || tag >= ITEM) return { tag, vr: 'UN', length: this.unsigned(4, bigEndian) };
    const vr = this.bytes.toString('latin1', this.advance(2), this.at);
    if (SHORT_VRS.has(vr)) return { tag, vr, length: this.unsigned(2, bigEndian) };
    if (!LONG_VRS.has(vr))
      damaged(`the file is damaged: ${formatTag(tag)} has no valid value representation`);
    this.advance(2);
    return { tag, vr, length: this.unsigned(4, bigEndian) };
  }

  endOf(length: number): number {
    return length === UNDEFINED_LENGTH ? Infinity : this.at + length;
  }

  private unsigned(size: number, bigEndian?: boolean): number {
    const at = this.advance(size);
    return bigEndian ? this.bytes.readUIntBE(at, size) : this.bytes.readUIntLE(at, size);
  }

  /** Returns the offset before the step. */
  advance(count: number): number {
    if (this.at + count > this.bytes.length) throw new OutOfBytes();
    this.at += count;
    return this.at - count;
  }
}

class Parser extends ElementWalker {
  private keptItems = 0;
  private bulk?: Bulk;

  top(syntax: TransferSyntax, more: (at: number) => boolean): Parsed {
    const dataset = this.dataset(syntax, 0, more);
    return { dataset, bulk: this.bulk, end: this.at };
  }

  private dataset(syntax: TransferSyntax, depth: number, more: (at: number) => boolean): Dataset {
    const elements = new Map<Keyword, Element>();
    const keywords = new KeywordFinder();
    while (more(this.at)) {
      const head = this.head(syntax);
      if (head.tag === ITEM_END && depth > 0) break;
      if (head.tag >= ITEM) damaged(`the file is damaged: ${formatTag(head.tag)} is out of place`);
      const keyword = keywords.find(head.tag);
      const vr = head.vr === 'UN' && keyword ? ATTRIBUTES[keyword][1] : head.vr;
      if (depth === 0 && keyword && BULK.includes(keyword)) {
        this.bulk = { keyword, vr: head.vr, offset: this.at, length: head.length };
        break;
      }
      // PS3.5 6.2.2: a value of unknown VR is in Implicit VR Little Endian, whatever surrounds it.
      const inner = head.vr === 'UN' ? IMPLICIT_LITTLE_ENDIAN : syntax;
      if (keyword && vr === 'SQ') {
        const items = this.items(head.length, inner, depth + 1, true);
        if (items.length > 0) elements.set(keyword, { vr, bytes: NO_BYTES, items });
      } else if (head.length === UNDEFINED_LENGTH) {
        this.items(head.length, inner, depth + 1, false);
      } else {
        const start = this.advance(head.length);
        if (KeywordFinder.isCreator(head.tag)) {
          const creator = this.bytes.toString('latin1', start, Math.min(this.at, start + 64));
          keywords.reserve(head.tag, creator.replaceAll('\0', '').trim());
        } else if (keyword && head.length > 0 && !BULK.includes(keyword)) {
          checkLimit(`bytes in ${formatTag(head.tag)}`, head.length, MAX_KEPT_VALUE_BYTES);
          elements.set(keyword, { vr, bytes: this.value(start, vr, inner) });
        }
      }
    }
    return new Dataset([elements]);
  }

  private items(length: number, syntax: TransferSyntax, depth: number, keep: boolean): Dataset[] {
    checkLimit('nested sequences', depth, MAX_DEPTH);
    const items: Dataset[] = [];
    const end = this.endOf(length);
    while (this.at < end) {
      const head = this.head(syntax);
      if (head.tag === SEQUENCE_END) break;
      if (head.tag !== ITEM) damaged(`the file is damaged: a sequence holds ${formatTag(head.tag)}`);
      if (!keep && head.length !== UNDEFINED_LENGTH) {
        this.advance(head.length);
        continue;
      }
      const itemEnd = this.endOf(head.length);
      const item = this.dataset(syntax, depth, (at) => at < itemEnd);
      if (this.at > Math.min(itemEnd, end)) damaged('the file is damaged: an element overruns its sequence');
      if (keep) {
        checkLimit('sequence items', ++this.keptItems, MAX_KEPT_ITEMS);
        items.push(item);
      }
    }
    return items;
  }

  /** A copy, so that a dataset does not keep the file's bytes alive. */
  private value(start: number, vr: string, { bigEndian }: TransferSyntax): Buffer {
    const value = Buffer.from(this.bytes.subarray(start, this.at));
    const size = bigEndian && BINARY_VRS[vr]?.size;
    for (let at = 0; size && at < value.length; at += size) value.subarray(at, at + size).reverse();
    return value;
  }
}
