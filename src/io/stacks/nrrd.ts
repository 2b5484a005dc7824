/** Teem's NRRD: .nrrd, or .nhdr beside its pixels. */
import { damaged, quoted, unsupported } from '../../dicom/refusals';
import type { InputFile } from '../../support/input-file';
import { bytesOf, type SampleType } from './samples';
import { placeOf, shapeOfAxes, type Stack } from './stack';
import { Fields, framesOf, headerLines, numbersIn } from './text-header';

const TYPES: [SampleType, RegExp][] = [
  ['u1', /^(uchar|unsigned char|uint8(_t)?)$/],
  ['i1', /^(signed char|int8(_t)?)$/],
  ['u2', /^(ushort|unsigned short( int)?|uint16(_t)?)$/],
  ['i2', /^((signed )?short( int)?|int16(_t)?)$/],
  ['u4', /^(uint|unsigned int|uint32(_t)?)$/],
  ['i4', /^((signed )?int|int32(_t)?)$/],
  ['u8', /^(ulonglong|unsigned long long( int)?|uint64(_t)?)$/],
  ['i8', /^(longlong|(signed )?long long( int)?|int64(_t)?)$/],
  ['f4', /^float$/],
  ['f8', /^double$/],
];

const MM_IN = new Map(Object.entries({ '': 1, mm: 1, cm: 10, m: 1000, um: 1e-3, µm: 1e-3, microns: 1e-3 }));

export async function openNrrd(file: InputFile): Promise<Stack> {
  const { fields, headerEnd } = readHeader(file);
  const word = (key: string): string => fields.required(key).toLowerCase();
  const [axes] = fields.requiredNumbers(1, 'dimension');
  const shape = shapeOfAxes(fields.requiredNumbers(axes, 'sizes'));
  const [type] =
    TYPES.find(([, names]) => names.test(word('type'))) ?? unsupported(`type is ${quoted(word('type'))}`);
  const kinds = fields.text('kinds')?.split(/\s+/).slice(0, 2) ?? [];
  if (kinds.some((kind) => !/^(domain|space|none|\?\?\?)$/i.test(kind)))
    unsupported(`kinds starts ${quoted(kinds.join(' '))}: the first two axes must be a detector's`);
  if (!/^(raw|gz|gzip)$/.test(word('encoding')))
    unsupported(`encoding is ${quoted(word('encoding'))}: only raw and gzip are read`);
  if (fields.numbers(1, 'line skip')?.[0]) unsupported('line skip is not read');
  const endian = bytesOf(type) > 1 ? word('endian') : 'little';
  if (!/^(big|little)$/.test(endian)) damaged(`endian is ${quoted(endian)}`);

  const pixels = {
    fileName: fields.text('data file'),
    headerEnd,
    deflated: word('encoding') !== 'raw',
    skipped: fields.numbers(1, 'byte skip')?.[0] ?? 0,
  };
  const eachFrame = await framesOf(file, pixels, shape, { type, bigEndian: endian === 'big' });
  return { shape, type, ...placeIn(fields, axes), eachFrame };
}

function placeIn(fields: Fields, axes: number): ReturnType<typeof placeOf> {
  const [, unit = ''] = /^"([^"]*)"/.exec(fields.text('space units') ?? fields.text('units') ?? '') ?? [];
  const scale = MM_IN.get(unit);
  if (!scale) return {};
  const directions = fields.text('space directions');
  if (directions === undefined) {
    const spacings = fields.numbers(axes, 'spacings')?.slice(0, 2);
    return spacings
      ? placeOf(
          [0, 0],
          [
            [scale * spacings[0], 0],
            [0, scale * spacings[1]],
          ],
        )
      : {};
  }
  // ITK's space is left, posterior, superior.
  const space = fields.text('space') ?? '';
  const signs = [/^(right-ant|ras)/i.test(space) ? -1 : 1, /^(\w+-ant|[rl]as)/i.test(space) ? -1 : 1, 1];
  const vectors = (key: string): number[][] =>
    (fields.text(key)?.match(/\([^()]*\)|none/g) ?? []).map((vector) => {
      if (vector === 'none') return [0, 0, 0];
      const words = vector
        .slice(1, -1)
        .split(',')
        .map((part) => part.trim());
      const values = numbersIn(words, Math.min(4, Math.max(2, words.length)), key);
      return signs.map((sign, axis) => sign * scale * (values[axis] ?? 0));
    });
  const [steps, [origin]] = [vectors('space directions'), vectors('space origin')];
  if (steps.length !== axes) damaged(`space directions must be ${axes} vectors`);
  if (!origin && fields.text('space origin') !== undefined) damaged('space origin must be a vector');
  return placeOf(origin ?? [0, 0], steps);
}

function readHeader(file: InputFile): { fields: Fields; headerEnd: number } {
  const fields = new Fields();
  for (const { line, end } of headerLines(file)) {
    if (line === '') return { fields, headerEnd: end };
    // The rest are comments, and pairs of the writer's own, which have `:=`.
    const [, key, value] = /^([a-z][a-z ]*):(?!=)(.*)$/i.exec(line) ?? [];
    if (key) fields.add(key, value);
  }
  if (fields.text('data file') === undefined) damaged('the header is truncated: no empty line ends it');
  return { fields, headerEnd: file.size };
}
