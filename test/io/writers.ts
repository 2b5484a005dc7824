/** Writers of each format for the tests. They share no code with the readers. */
import { deflateSync, gzipSync } from 'node:zlib';

export const TYPES = {
  u1: { Array: Uint8Array, meta: 'MET_UCHAR', nrrd: 'unsigned char', nifti: 2 },
  u2: { Array: Uint16Array, meta: 'MET_USHORT', nrrd: 'uint16', nifti: 512 },
  i2: { Array: Int16Array, meta: 'MET_SHORT', nrrd: 'short', nifti: 4 },
  u4: { Array: Uint32Array, meta: 'MET_UINT', nrrd: 'unsigned int', nifti: 768 },
  f4: { Array: Float32Array, meta: 'MET_FLOAT', nrrd: 'float', nifti: 16 },
  f8: { Array: Float64Array, meta: 'MET_DOUBLE', nrrd: 'double', nifti: 64 },
};

export interface Image {
  /** Frames, rows, columns. */
  shape: number[];
  values: number[];
  type: keyof typeof TYPES;
  bigEndian?: boolean;
  compressed?: boolean;
}

export function samples({ values, type, bigEndian }: Omit<Image, 'shape'>): Buffer {
  const bytes = Buffer.from(TYPES[type].Array.from(values).buffer);
  const size = Number(type[1]);
  if (bigEndian) for (let at = 0; at < bytes.length; at += size) bytes.subarray(at, at + size).reverse();
  return bytes;
}

const lines = (fields: Record<string, unknown>, mark: string) =>
  Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key}${mark}${value}\n`)
    .join('');

export function mha(image: Image, fields = {}, dataFile = 'LOCAL'): Buffer {
  const { shape, type, bigEndian, compressed } = image;
  const header = {
    ObjectType: 'Image',
    NDims: 3,
    BinaryDataByteOrderMSB: bigEndian ? 'True' : 'False',
    CompressedData: compressed ? 'True' : 'False',
    DimSize: shape.toReversed().join(' '),
    ElementType: TYPES[type].meta,
    ...fields,
    ElementDataFile: dataFile,
  };
  const pixels = compressed ? deflateSync(samples(image)) : samples(image);
  return Buffer.concat([Buffer.from(lines(header, ' = ')), ...(dataFile === 'LOCAL' ? [pixels] : [])]);
}

export function nrrd(image: Image, fields = {}): Buffer {
  const { shape, type, bigEndian, compressed } = image;
  const header = {
    type: TYPES[type].nrrd,
    dimension: 3,
    sizes: shape.toReversed().join(' '),
    endian: bigEndian ? 'big' : 'little',
    encoding: compressed ? 'gzip' : 'raw',
    ...fields,
  };
  const text = `NRRD0004\n# a comment: sizes\ntype:=mine\n${lines(header, ': ')}\n`;
  return Buffer.concat([Buffer.from(text), compressed ? gzipSync(samples(image)) : samples(image)]);
}

/** `floats` are more values of the header, by their offset. */
export function nifti(image: Image, floats: Record<number, number[]> = {}): Buffer {
  const { shape, type, bigEndian, compressed } = image;
  const header = Buffer.alloc(352);
  const put = (at: number, type: Image['type'], values: number[]) =>
    samples({ values, type, bigEndian }).copy(header, at);
  put(0, 'u4', [348]);
  put(40, 'i2', [4, ...shape.toReversed(), 1]);
  put(70, 'i2', [TYPES[type].nifti]);
  for (const [at, values] of Object.entries({ 108: [352], ...floats })) put(Number(at), 'f4', values);
  header.write('n+1', 344);
  const bytes = Buffer.concat([header, samples(image)]);
  return compressed ? gzipSync(bytes) : bytes;
}

export function npyOf(image: Image, fortran = false): Buffer {
  const { shape, values, type, bigEndian } = image;
  const [frames, rows, columns] = shape;
  const text = `{'descr': '${bigEndian ? '>' : '<'}${type}', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape})}`;
  const turned = values.map(
    (_, i) =>
      values[
        ((i % frames) * rows + (Math.floor(i / frames) % rows)) * columns + Math.floor(i / frames / rows)
      ],
  );
  const start = Buffer.from(`\x93NUMPY\x01\x00${String.fromCharCode(text.length)}\x00${text}`, 'latin1');
  return Buffer.concat([start, samples({ ...image, values: fortran ? turned : values })]);
}

function lzw(bytes: Buffer): Buffer {
  const table = new Map<string, number>();
  const bitsOf = (code: number, more = 0) =>
    code.toString(2).padStart(Math.max(9, (258 + table.size + more).toString(2).length), '0');
  const codeOf = (run: string) => table.get(run) ?? run.charCodeAt(0);
  let [bits, run] = [bitsOf(256), ''];
  for (const character of bytes.toString('latin1')) {
    if (run && !table.has(run + character)) {
      bits += bitsOf(codeOf(run));
      table.set(run + character, 258 + table.size);
      run = '';
    }
    run += character;
  }
  bits += bitsOf(codeOf(run)) + bitsOf(257, 1);
  return Buffer.from(bits.match(/.{1,8}/g)!.map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
}

const packBits = (bytes: Buffer) =>
  Buffer.from(
    bytes
      .toString('latin1')
      .replace(/([^])\1{1,127}|[^]{1,3}/g, (run, repeated) =>
        repeated
          ? String.fromCharCode(257 - run.length) + repeated
          : String.fromCharCode(run.length - 1) + run,
      ),
    'latin1',
  );

export const TIFF_CODECS = { 1: (bytes: Buffer) => bytes, 5: lzw, 8: deflateSync, 32773: packBits };

export interface TiffOptions {
  big?: boolean;
  tiled?: boolean;
  stripRows?: number;
  compression?: keyof typeof TIFF_CODECS;
  /** By their numbers. Those of each page. */
  tags?: Record<number, number[] | string>;
  /** Describes only so many of the frames. */
  pages?: number;
}

export function tiff(image: Image, options: TiffOptions = {}): Buffer {
  const {
    shape: [frames, rows, columns],
    type,
    bigEndian,
  } = image;
  const { big, tiled, stripRows = rows, compression = 1, pages = frames } = options;
  const word = big ? 8 : 4;
  const unsigned = (value: number, size: number) => {
    const bytes = Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
    return bigEndian ? bytes : bytes.reverse();
  };
  const parts: Buffer[] = [];
  let end = 2 * word;
  const append = (bytes: Buffer) => (parts.push(bytes), (end += bytes.length) - bytes.length);
  const [height, width] = tiled ? [16, 16] : [stripRows, columns];
  const blocks = Array.from({ length: frames }, (_, frame) => {
    const [offsets, lengths] = [[] as number[], [] as number[]];
    for (let top = 0; top < rows; top += height) {
      for (let left = 0; left < columns; left += width) {
        const values = Array.from(
          { length: (tiled ? height : Math.min(height, rows - top)) * width },
          (_, i) =>
            image.values[(frame * rows + top + Math.floor(i / width)) * columns + left + (i % width)] ?? 0,
        );
        const coded = TIFF_CODECS[compression](samples({ ...image, values }));
        offsets.push(append(coded));
        lengths.push(coded.length);
      }
    }
    return tiled
      ? { 322: [16], 323: [16], 324: offsets, 325: lengths }
      : { 273: offsets, 278: [stripRows], 279: lengths };
  });
  // The last page is written first, so that each knows where the next is.
  let next = 0;
  for (const page of blocks.slice(0, pages).reverse()) {
    const tags = {
      256: [columns],
      257: [rows],
      258: [8 * Number(type[1])],
      259: [compression],
      339: [' uif'.indexOf(type[0])],
      ...page,
      ...options.tags,
    };
    const entries = Object.entries<number[] | string | undefined>(tags).flatMap(([tag, value = []]) => {
      const isText = typeof value === 'string';
      const bytes = isText ? Buffer.from(value) : Buffer.concat(value.map((item) => unsigned(item, word)));
      const field = bytes.length > word ? unsigned(append(bytes), word) : Buffer.concat([bytes], word);
      return [
        unsigned(Number(tag), 2),
        unsigned(isText ? 2 : big ? 16 : 4, 2),
        unsigned(value.length, word),
        field,
      ];
    });
    next = append(
      Buffer.concat([unsigned(entries.length / 4, big ? 8 : 2), ...entries, unsigned(next, word)]),
    );
  }
  const version = big ? [43, 8, 0] : [42];
  return Buffer.concat([
    Buffer.from(bigEndian ? 'MM' : 'II'),
    ...version.map((value) => unsigned(value, 2)),
    unsigned(next, word),
    ...parts,
  ]);
}

/** The values are counts, from 1 up. */
export function his({ shape: [frames, rows, columns], values }: Pick<Image, 'shape' | 'values'>): Buffer {
  const words = [0x7000, 68, 100, 0, 0, 32, 1, 1, rows, columns, frames, 0, 0, 0, 0, 0, 4];
  return Buffer.concat([
    Buffer.concat([samples({ values: words, type: 'u2' })], 100),
    samples({ values: values.map((count) => 65536 - count), type: 'u2' }),
  ]);
}

export function xim(
  { shape: [, rows, columns], values, compressed }: Omit<Image, 'type'>,
  properties: Record<string, number> = { PixelWidth: 0.05, PixelHeight: 0.025 },
): Buffer {
  const integers = (...values: number[]) => samples({ values, type: 'u4' });
  const counted = (bytes: Buffer) => Buffer.concat([integers(bytes.length), bytes]);
  const steps = values
    .slice(columns + 1)
    .map((value, k) => value - values[k + columns] - values[k + 1] + values[k]);
  const codes = steps.map((step) => (Math.abs(step) < 128 ? 0 : Math.abs(step) < 32768 ? 1 : 2));
  const table = Buffer.alloc(Math.ceil(codes.length / 4));
  codes.forEach((code, k) => (table[k >> 2] += code * 4 ** (k % 4)));
  const coded = [
    integers(...values.slice(0, columns + 1)),
    ...steps.map((step, k) => integers(step).subarray(0, 2 ** codes[k])),
  ];
  return Buffer.concat([
    Buffer.from('\0VMS.XI\0'),
    integers(0, columns, rows, 20, 4, compressed ? 1 : 0),
    ...(compressed
      ? [counted(table), counted(Buffer.concat(coded)), integers(4 * values.length)]
      : [counted(integers(...values))]),
    integers(2, 7, 7, Object.keys(properties).length + 1),
    ...[counted(Buffer.from('Notes')), integers(2), counted(Buffer.from('text'))],
    ...Object.entries(properties).flatMap(([name, value]) => [
      counted(Buffer.from(name)),
      integers(1),
      samples({ values: [value], type: 'f8' }),
    ]),
  ]);
}

export function rtkXml(views: Record<string, unknown>[], shared: Record<string, unknown> = {}): string {
  const elements = (fields: Record<string, unknown>) =>
    Object.entries(fields)
      .map(([name, value]) => `  <${name}>${value}</${name}>\n`)
      .join('');
  const body = elements({ SourceToIsocenterDistance: 1000, SourceToDetectorDistance: 1500, ...shared });
  const projections = views.map((view) => `<Projection>\n${elements(view)}</Projection>\n`).join('');
  return `<?xml version="1.0"?>\n<!DOCTYPE RTKGEOMETRY>\n<RTKThreeDCircularGeometry version="3">\n${body}${projections}</RTKThreeDCircularGeometry>\n`;
}
