/** The kinds of number that files store, under NumPy's names: a letter for the kind, then the bytes. */

const VIEWS = {
  b1: (buffer) => new Uint8Array(buffer),
  u1: (buffer) => new Uint8Array(buffer),
  i1: (buffer) => new Int8Array(buffer),
  u2: (buffer) => new Uint16Array(buffer),
  i2: (buffer) => new Int16Array(buffer),
  u4: (buffer) => new Uint32Array(buffer),
  i4: (buffer) => new Int32Array(buffer),
  u8: (buffer) => Float32Array.from(new BigUint64Array(buffer), Number),
  i8: (buffer) => Float32Array.from(new BigInt64Array(buffer), Number),
  f2: (buffer) => Float32Array.from(new Uint16Array(buffer), fromHalf),
  f4: (buffer) => new Float32Array(buffer),
  f8: (buffer) => new Float64Array(buffer),
} satisfies Record<string, (buffer: ArrayBufferLike) => ArrayLike<number>>;

export type SampleType = keyof typeof VIEWS;

export interface Encoding {
  type: SampleType;
  bigEndian: boolean;
}

export const isSampleType = (name: string): name is SampleType => Object.hasOwn(VIEWS, name);
export const bytesOf = (type: SampleType): number => Number(type[1]);

/** The largest value of an integer type. */
export function ceilingOf(type: SampleType): number | undefined {
  return type[0] === 'f' ? undefined : 2 ** (8 * bytesOf(type) - (type[0] === 'i' ? 1 : 0)) - 1;
}

export function swapBytes(bytes: Buffer, type: SampleType): void {
  const size = bytesOf(type);
  if (size > 1) bytes[size === 2 ? 'swap16' : size === 4 ? 'swap32' : 'swap64']();
}

/** Room for `count` stored samples, which is filled and decoded again and again. */
export class SampleBuffer {
  readonly bytes: Buffer;
  private readonly floats: Float32Array;

  constructor(
    private readonly encoding: Encoding,
    count: number,
  ) {
    this.bytes = Buffer.from(new ArrayBuffer(count * bytesOf(encoding.type)));
    this.floats = encoding.type === 'f4' ? new Float32Array(this.bytes.buffer) : new Float32Array(count);
  }

  /** Call once for each filling. */
  decode(): Float32Array {
    const { type, bigEndian } = this.encoding;
    if (bigEndian) swapBytes(this.bytes, type);
    if (type !== 'f4') this.floats.set(VIEWS[type](this.bytes.buffer));
    return this.floats;
  }
}

/** IEEE 754 binary16. */
function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}
