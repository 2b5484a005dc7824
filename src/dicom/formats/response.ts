/** What stored pixel values mean (PS3.3 C.8.7.1.1.2 and C.11.1). */
import type { Dataset } from '../encoding/dataset';
import { named } from '../encoding/dictionary';
import { asStoredValue, type PixelFormat, storedRange } from '../encoding/pixel-format';
import { damaged, quoted, unsupported } from '../refusals';
import type { Reading, Response, View } from './format';

const RELATIONSHIP = named('PixelIntensityRelationship');

export function rescaled(attributes: Dataset): Response {
  const slope = attributes.number('RescaleSlope') ?? 1;
  const intercept = attributes.number('RescaleIntercept') ?? 0;
  if (slope === 0) damaged(`${named('RescaleSlope')} is 0`);
  return (values) => {
    if (slope === 1 && intercept === 0) return;
    for (let i = 0; i < values.length; i++) values[i] = values[i] * slope + intercept;
  };
}

/** For each view, the way to values that are proportional to the X-ray intensity. */
export function intensityResponses(views: View[], reading: Reading): Response[] {
  return views.map((view) => toIntensity(view, reading));
}

/** The intensity of the brightest value that the stored bits can hold. */
export function saturationOf(views: View[], responses: Response[]): number | undefined {
  if (views.some(({ pixels }) => pixels.kind === 'float')) return undefined;
  return Math.max(
    ...views.map(({ pixels }, view) => {
      const ends = Float32Array.from(storedRange(pixels));
      responses[view](ends);
      return Math.max(...ends);
    }),
  );
}

function toIntensity({ attributes, pixels }: View, reading: Reading): Response {
  const relationship = attributes.code('PixelIntensityRelationship');
  const table =
    attributes
      .items('PixelIntensityRelationshipLUTSequence')
      .find((item) => item.code('LUTFunction') === 'TO_LINEAR') ??
    attributes.items('ModalityLUTSequence').at(0);
  if (relationship === undefined) {
    reading.assume(`${RELATIONSHIP} is missing; the pixels were taken as proportional to intensity.`);
  } else if (relationship !== 'LIN') {
    if (!table) {
      unsupported(
        `${RELATIONSHIP} is ${quoted(relationship)} and no lookup table leads back to intensity: ` +
          'export the unprocessed (LIN) images',
      );
    }
    if (relationship !== 'LOG') {
      reading.assume(
        `${RELATIONSHIP} is ${quoted(relationship)}; its lookup table was taken to undo all processing.`,
      );
    }
  }
  const response = table ? lookUp(table, pixels) : rescaled(attributes);
  const { invertedFrom } = reading.given;
  if (invertedFrom !== undefined) {
    return (values) => {
      response(values);
      for (let i = 0; i < values.length; i++) values[i] = invertedFrom - values[i];
    };
  }

  // The sign is that of the stored values (C.8.11.3.1.2), so a table or a slope that leads to intensity has it too.
  const sign = attributes.number('PixelIntensityRelationshipSign');
  const ends = Float32Array.from(storedRange(pixels));
  response(ends);
  if (sign && sign * (ends[1] - ends[0]) < 0) {
    unsupported(
      `${named('PixelIntensityRelationshipSign')} is ${sign}, so after the rescale or lookup table the values fall ` +
        'as intensity rises: give invertedFrom, the value that means no beam, in the scan description',
    );
  }
  return response;
}

/** No copy if it can be helped: every view of a run may share one table. */
function wordsOf(data: Buffer): Uint16Array {
  const { buffer, byteOffset } = data.byteOffset % 2 ? new Uint8Array(data) : data;
  return new Uint16Array(buffer, byteOffset, data.length / 2);
}

function lookUp(item: Dataset, pixels: PixelFormat): Response {
  const descriptor = item.numbers('LUTDescriptor', 3) ?? damaged(`${named('LUTDescriptor')} is missing`);
  const data = item.bytes('LUTData') ?? damaged(`${named('LUTData')} is missing`);
  const entries = descriptor[0] & 0xffff || 0x10000;
  const first = asStoredValue(descriptor[1], pixels);
  const isWords = data.length === 2 * entries;
  if (!isWords && !(descriptor[2] === 8 && data.length === entries + (entries % 2))) {
    damaged(`${named('LUTData')} has ${data.length} bytes for ${entries} entries`);
  }
  const table = isWords ? wordsOf(data) : data;
  return (values) => {
    for (let i = 0; i < values.length; i++)
      values[i] = table[Math.max(0, Math.min(entries - 1, values[i] - first))];
  };
}
