import { convertBytes } from 'dicom-character-set';
import { damaged, quoted } from '../refusals';
import { characterSetOf } from './character-set';
import { ATTRIBUTES, type Keyword, named } from './dictionary';

export interface Element {
  vr: string;
  /** Little endian, whatever the file's byte order. */
  bytes: Buffer;
  items?: Dataset[];
}

export const BINARY_VRS: Partial<Record<string, { size: number; read(bytes: Buffer, at: number): number }>> =
  {
    US: { size: 2, read: (bytes, at) => bytes.readUInt16LE(at) },
    OW: { size: 2, read: (bytes, at) => bytes.readUInt16LE(at) },
    SS: { size: 2, read: (bytes, at) => bytes.readInt16LE(at) },
    UL: { size: 4, read: (bytes, at) => bytes.readUInt32LE(at) },
    SL: { size: 4, read: (bytes, at) => bytes.readInt32LE(at) },
    FL: { size: 4, read: (bytes, at) => bytes.readFloatLE(at) },
    FD: { size: 8, read: (bytes, at) => bytes.readDoubleLE(at) },
  };

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** Attribute values, decoded on demand. An empty value reads as an absent one. */
export class Dataset {
  /** An attribute is taken from the first layer that has it. */
  constructor(private readonly layers: ReadonlyMap<Keyword, Element>[]) {}

  /** This dataset as seen through `items`, whose values override its own. */
  under(...items: Dataset[]): Dataset {
    return new Dataset([...items.flatMap((item) => item.layers), ...this.layers]);
  }

  /** The attributes that hold for one frame: its own functional groups, the shared ones, then the top level. */
  forFrame(index: number): Dataset {
    const groups = [
      this.items('PerFrameFunctionalGroupsSequence').at(index),
      this.items('SharedFunctionalGroupsSequence').at(0),
    ].filter((group) => group !== undefined);
    return this.under(...groups.flatMap((group) => [group, ...group.macros()]));
  }

  has(keyword: Keyword): boolean {
    return this.element(keyword) !== undefined;
  }

  bytes(keyword: Keyword): Buffer | undefined {
    return this.element(keyword)?.bytes;
  }

  items(keyword: Keyword): Dataset[] {
    return this.element(keyword)?.items ?? [];
  }

  /** The value's bytes as Latin-1, without padding: right for codes and UIDs, and a lossless copy of any text. */
  text(keyword: Keyword): string | undefined {
    const bytes = this.bytes(keyword);
    if (!bytes) return undefined;
    let [start, end] = [0, bytes.length];
    while (end > 0 && (bytes[end - 1] === 0x20 || bytes[end - 1] === 0)) end--;
    while (start < end && bytes[start] === 0x20) start++;
    return bytes.toString('latin1', start, end) || undefined;
  }

  codes(keyword: Keyword): string[] {
    return (this.text(keyword)?.split('\\') ?? []).map((code) => code.trim().toUpperCase());
  }

  code(keyword: Keyword): string | undefined {
    return this.codes(keyword).at(0);
  }

  /** Text decoded by SpecificCharacterSet. */
  unicode(keyword: Keyword): string | undefined {
    const text = this.text(keyword);
    if (text === undefined || /^[ -~]*$/.test(text)) return text;
    try {
      const vr = ATTRIBUTES[keyword][1];
      return convertBytes(
        characterSetOf(this.text('SpecificCharacterSet'), [text]) ?? '',
        Buffer.from(text, 'latin1'),
        { vr },
      );
    } catch {
      // Decoded text is only compared, never written, so an unknown character set need not stop a scan.
      return text;
    }
  }

  /** All values, of which there must be `count` if it is given. */
  numbers(keyword: Keyword, count?: number): number[] | undefined {
    const element = this.element(keyword);
    if (!element) return undefined;
    const binary = BINARY_VRS[element.vr];
    const values = binary
      ? Array.from({ length: Math.floor(element.bytes.length / binary.size) }, (_, index) =>
          binary.read(element.bytes, index * binary.size),
        )
      : this.decimals(keyword);
    if (values.length === 0) return undefined;
    if (!values.every(Number.isFinite)) damaged(`${named(keyword)} is not finite`);
    if (count !== undefined && values.length !== count) {
      damaged(`${named(keyword)} has ${values.length} values, not ${count}`);
    }
    return values;
  }

  number(keyword: Keyword): number | undefined {
    return this.numbers(keyword, 1)?.[0];
  }

  pair(keyword: Keyword): [number, number] | undefined {
    const values = this.numbers(keyword, 2);
    return values && [values[0], values[1]];
  }

  private decimals(keyword: Keyword): number[] {
    const texts = this.codes(keyword);
    if (texts.every((text) => text === '')) return [];
    return texts.map((text) =>
      DECIMAL.test(text)
        ? Number(text)
        : damaged(`${named(keyword)} holds ${quoted(text)}, which is not a number`),
    );
  }

  private macros(): Dataset[] {
    return this.layers.flatMap((layer) =>
      [...layer.values()].flatMap(({ items }) => items?.slice(0, 1) ?? []),
    );
  }

  private element(keyword: Keyword): Element | undefined {
    for (const layer of this.layers) {
      const element = layer.get(keyword);
      if (element) return element;
    }
    return undefined;
  }
}
