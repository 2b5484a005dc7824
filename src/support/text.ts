import iconv from 'iconv-lite';

/** By the first bytes, in hexadecimal: a byte-order mark, or the zeros round a first character that is ASCII. */
const ENCODINGS: [RegExp, string][] = [
  [/^(fffe0000|..000000)/, 'utf-32le'],
  [/^(0000feff|000000..)/, 'utf-32be'],
  [/^(fffe|..00)/, 'utf-16le'],
  [/^(feff|00..)/, 'utf-16be'],
];

/** UTF-8, UTF-16 or UTF-32, without its mark. */
export function decodeText(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  return iconv.decode(bytes, ENCODINGS.find(([pattern]) => pattern.test(start))?.[1] ?? 'utf-8');
}
