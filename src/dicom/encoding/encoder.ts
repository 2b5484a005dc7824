/** Writes Part 10 files in Explicit VR Little Endian. */
import { createHash } from 'node:crypto';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { checkLimit, LIMITS } from '../../support/limits';
import { VERSION } from '../../support/product';
import { ATTRIBUTES, type Keyword } from './dictionary';
import { PREAMBLE_BYTES } from './instance';
import { ITEM, LONG_VRS } from './parser';
import { EXPLICIT_LITTLE_ENDIAN } from './transfer-syntaxes';

/** A string holds one byte a character, as `Dataset.text` gives it. `''` is an empty value; `undefined` is none. */
export type Value = string | number | number[] | Attributes[] | ArrayBufferView;
export type Attributes = { [K in Keyword]?: Value };

export const IMPLEMENTATION_CLASS_UID: string = uidFrom('Shortarc');
export const IMPLEMENTATION_VERSION_NAME: string = `SHORTARC_${VERSION}`.slice(0, 16);

const DECIMAL_STRING_LENGTH = 16;

const PACKERS: Partial<Record<string, (values: number[]) => ArrayBufferView>> = {
  US: (values) => Uint16Array.from(values),
  SS: (values) => Int16Array.from(values),
  UL: (values) => Uint32Array.from(values),
  FL: (values) => Float32Array.from(values),
  FD: (values) => Float64Array.from(values),
  AT: (tags) => Uint16Array.from(tags.flatMap((tag) => [tag >>> 16, tag & 0xffff])),
};

/** A UID that depends on `parts` alone: a name-based UUID (RFC 9562, version 8) under the 2.25 root. */
export function uidFrom(...parts: (string | number)[]): string {
  const uuid = createHash('sha256').update(JSON.stringify(parts)).digest().subarray(0, 16);
  uuid[6] = (uuid[6] & 0x0f) | 0x80;
  uuid[8] = (uuid[8] & 0x3f) | 0x80;
  return `2.25.${BigInt(`0x${uuid.toString('hex')}`)}`;
}

/** The most precise form of `value` that fits a DS. */
export function decimalString(value: number): string {
  if (!Number.isFinite(value)) throw new RangeError(`a DS cannot hold ${value}`);
  for (let digits = 15; ; digits--) {
    const rounded = Number(value.toPrecision(digits));
    const text = [String(rounded), rounded.toExponential()].find(
      ({ length }) => length <= DECIMAL_STRING_LENGTH,
    );
    if (text) return text;
  }
}

/** What turns a data set into a Part 10 file: the preamble and the file meta group. */
export function fileMeta(
  sopClassUid: Value | undefined,
  sopInstanceUid: Value | undefined,
  transferSyntaxUid: string,
): Buffer {
  const meta = encode({
    FileMetaInformationVersion: Uint8Array.of(0, 1),
    MediaStorageSOPClassUID: sopClassUid,
    MediaStorageSOPInstanceUID: sopInstanceUid,
    TransferSyntaxUID: transferSyntaxUid,
    ImplementationClassUID: IMPLEMENTATION_CLASS_UID,
    ImplementationVersionName: IMPLEMENTATION_VERSION_NAME,
  });
  const length = encode({ FileMetaInformationGroupLength: lengthOf(meta) });
  return Buffer.concat([Buffer.alloc(PREAMBLE_BYTES), Buffer.from('DICM'), ...length, ...meta]);
}

/** Synchronous: a series is hundreds of small files, and trips to the thread pool would outweigh the writes. */
export function writeInstance(path: string, attributes: Attributes): void {
  const parts = [
    fileMeta(attributes.SOPClassUID, attributes.SOPInstanceUID, EXPLICIT_LITTLE_ENDIAN.uid),
    ...encode(attributes),
  ];
  checkLimit('bytes in an instance', lengthOf(parts), LIMITS.instanceBytes);
  // The last part is the pixels, which are written without a copy.
  const descriptor = openSync(path, 'w');
  try {
    writeFileSync(descriptor, Buffer.concat(parts.slice(0, -1)));
    writeFileSync(descriptor, parts[parts.length - 1]);
  } finally {
    closeSync(descriptor);
  }
}

function encode(attributes: Attributes): Uint8Array[] {
  return (Object.keys(attributes) as Keyword[])
    .sort((a, b) => ATTRIBUTES[a][0] - ATTRIBUTES[b][0])
    .flatMap((keyword) => {
      const [[tag, vr], value] = [ATTRIBUTES[keyword], attributes[keyword]];
      if (value === undefined) return [];
      const bytes = encodeValue(vr, value);
      return [encodeHead(tag, vr, bytes.length), bytes];
    });
}

function encodeValue(vr: string, value: Value): Uint8Array {
  if (typeof value === 'string') {
    return Buffer.from(value.length % 2 ? value + (vr === 'UI' ? '\0' : ' ') : value, 'latin1');
  }
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  const list = typeof value === 'number' ? [value] : value;
  if (list.every((entry) => typeof entry === 'number')) {
    return encodeValue(vr, PACKERS[vr]?.(list) ?? list.map(decimalString).join('\\'));
  }
  return Buffer.concat(
    list.map(encode).flatMap((item) => [encodeHead(ITEM, undefined, lengthOf(item)), ...item]),
  );
}

/** Without a VR, the head of an item or of an element in implicit VR. */
export function encodeHead(tag: number, vr: string | undefined, length: number): Buffer {
  // PS3.5 6.2.2: a value too long for a 16-bit length is written as UN.
  const written = vr && !LONG_VRS.has(vr) && length > 0xfffe ? 'UN' : vr;
  const isLong = written !== undefined && LONG_VRS.has(written);
  const bytes = Buffer.alloc(isLong ? 12 : 8);
  bytes.writeUInt16LE(tag >>> 16, 0);
  bytes.writeUInt16LE(tag & 0xffff, 2);
  if (written) bytes.write(written, 4);
  if (written && !isLong) bytes.writeUInt16LE(length, 6);
  else bytes.writeUInt32LE(length, bytes.length - 4);
  return bytes;
}

function lengthOf(parts: Uint8Array[]): number {
  return parts.reduce((total, { length }) => total + length, 0);
}
