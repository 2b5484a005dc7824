/** Specific Character Set as sloppy writers leave it: absent though the text is not ASCII, or misspelt. */
import { isUtf8 } from 'node:buffer';

const [LATIN_1, UTF_8] = ['ISO_IR 100', 'ISO_IR 192'];

/** The defined term for what is `stated`. `texts` hold one byte a character, and decide when nothing is. */
export function characterSetOf(stated: string | undefined, texts: string[]): string | undefined {
  const spelt = stated
    ?.toUpperCase()
    .replace(/ISO[ _-]?2022[ _-]?IR[ _-]?/g, 'ISO 2022 IR ')
    .replace(/ISO[ _-]?IR[ _-]?/g, 'ISO_IR ')
    .replace(/^UTF-?8$/, UTF_8)
    .replace(/^(ISO[ _-]?8859[ _-]1|LATIN-?1)$/, LATIN_1);
  const beyondAscii = texts.filter((text) => /[\x80-\xff]/.test(text));
  const isOpen = !spelt || ['ISO_IR 6', 'ISO 2022 IR 6', UTF_8].includes(spelt);
  if (!isOpen || beyondAscii.length === 0) return spelt === 'ISO_IR 6' ? undefined : spelt;
  // Latin-1 text is almost never valid UTF-8 by chance.
  return beyondAscii.every((text) => isUtf8(Buffer.from(text, 'latin1'))) ? UTF_8 : LATIN_1;
}
