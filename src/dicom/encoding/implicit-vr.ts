import { damaged } from '../refusals';
import { encodeHead } from './encoder';
import { ElementWalker, ITEM, ITEM_END, OutOfBytes, SEQUENCE_END, UNDEFINED_LENGTH } from './parser';
import { EXPLICIT_LITTLE_ENDIAN } from './transfer-syntaxes';

/**
 * Rewrites an Explicit VR Little Endian data set in implicit VR. No value is decoded, so text in any character
 * set comes through as it was. Every sequence and item gets undefined length, which also tells a reader that
 * does not know its tag what it is.
 */
export function toImplicitVr(bytes: Buffer): Buffer {
  try {
    return Buffer.concat([...implicitParts(bytes)]);
  } catch (error) {
    if (error instanceof OutOfBytes) damaged('the file ends inside an attribute');
    throw error;
  }
}

function* implicitParts(bytes: Buffer): Generator<Buffer> {
  const walker = new ElementWalker(bytes);
  /** The open sequences and items, innermost last. */
  const open: { end: number; delimiter: number }[] = [];
  const close = (): Buffer =>
    encodeHead((open.pop() ?? damaged('a delimiter is out of place')).delimiter, undefined, 0);

  while (walker.at < bytes.length) {
    const { tag, vr, length } = walker.head(EXPLICIT_LITTLE_ENDIAN);
    if (tag === ITEM_END || tag === SEQUENCE_END) yield close();
    else if (tag === ITEM || vr === 'SQ') {
      open.push({ end: walker.endOf(length), delimiter: tag === ITEM ? ITEM_END : SEQUENCE_END });
      yield encodeHead(tag, undefined, UNDEFINED_LENGTH);
    } else {
      const value = bytes.subarray(walker.advance(length), walker.at);
      // A group length would now be wrong, and is optional.
      if (tag % 0x10000 !== 0) yield* [encodeHead(tag, undefined, length), value];
    }
    while (open.at(-1)?.end === walker.at) yield close();
  }
  if (open.length > 0) damaged('a sequence does not end where it says');
}
