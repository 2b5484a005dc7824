/** ITK's MetaImage: .mha, or .mhd beside its pixels. */
import { damaged, quoted, unsupported } from '../../dicom/refusals';
import type { InputFile } from '../../support/input-file';
import { isSampleType } from './samples';
import { placeOf, shapeOfAxes, type Stack } from './stack';
import { Fields, framesOf, headerLines } from './text-header';

const TYPES = new Map(
  Object.entries({
    MET_UCHAR: 'u1',
    MET_CHAR: 'i1',
    MET_USHORT: 'u2',
    MET_SHORT: 'i2',
    MET_UINT: 'u4',
    MET_INT: 'i4',
    MET_ULONG: 'u4',
    MET_LONG: 'i4',
    MET_ULONG_LONG: 'u8',
    MET_LONG_LONG: 'i8',
    MET_FLOAT: 'f4',
    MET_DOUBLE: 'f8',
  }),
);

export async function openMetaImage(file: InputFile): Promise<Stack> {
  const { fields, headerEnd } = readHeader(file);
  const isTrue = (...keys: string[]): boolean | undefined => {
    const text = fields.text(...keys);
    if (text !== undefined && !/^(true|false|[tf01])$/i.test(text))
      damaged(`${keys[0]} must be True or False, not ${quoted(text)}`);
    return text === undefined ? undefined : /^[t1]/i.test(text);
  };
  const [axes] = fields.requiredNumbers(1, 'NDims');
  const shape = shapeOfAxes(fields.requiredNumbers(axes, 'DimSize'));
  const type = TYPES.get(fields.required('ElementType').toUpperCase()) ?? '';
  if (!isSampleType(type)) unsupported(`ElementType is ${quoted(fields.required('ElementType'))}`);
  if ((fields.numbers(1, 'ElementNumberOfChannels')?.[0] ?? 1) !== 1)
    unsupported('ElementNumberOfChannels is not 1: a projection has one value a pixel');
  if (isTrue('BinaryData') === false) unsupported('BinaryData is False: pixels as text are not read');

  const dataFile = fields.required('ElementDataFile');
  const fileName = /^local$/i.test(dataFile) ? undefined : dataFile;
  const deflated = isTrue('CompressedData') ?? false;
  const [skipped] = fields.numbers(1, 'HeaderSize') ?? [0];
  if (skipped > 0 && (deflated || !fileName))
    unsupported('HeaderSize is read only for a file of plain pixels');
  const bigEndian = isTrue('BinaryDataByteOrderMSB', 'ElementByteOrderMSB') ?? false;
  const eachFrame = await framesOf(file, { fileName, headerEnd, deflated, skipped }, shape, {
    type,
    bigEndian,
  });

  const spacing = fields.numbers(axes, 'ElementSpacing') ?? fields.numbers(axes, 'ElementSize');
  const directions = fields.numbers(axes ** 2, 'TransformMatrix', 'Rotation', 'Orientation');
  const steps = spacing
    ?.slice(0, 3)
    .map((mm, axis) =>
      [0, 1, 2].map(
        (to) => mm * (directions && to < axes ? directions[axis * axes + to] : Number(axis === to)),
      ),
    );
  const origin = fields.numbers(axes, 'Offset', 'Origin', 'Position') ?? [0, 0];
  return { shape, type, ...placeOf(origin, steps ?? []), eachFrame };
}

function readHeader(file: InputFile): { fields: Fields; headerEnd: number } {
  const fields = new Fields();
  for (const { line, end } of headerLines(file)) {
    const [, key, value] = /^(\w+)\s*=(.*)$/.exec(line) ?? [];
    if (!key) continue;
    fields.add(key, value);
    if (/^ElementDataFile$/i.test(key)) return { fields, headerEnd: end };
  }
  return damaged('the header is truncated: it has no ElementDataFile');
}
