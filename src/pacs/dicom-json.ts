import { z } from 'zod';
import { type Identifier, identifierFrom } from './pull/archive';

/** The DICOM JSON model (PS3.18 annex F): elements by tag. */
export const jsonDataSetSchema = z.record(
  z.string(),
  z.looseObject({ Value: z.array(z.unknown()).nullish() }),
);

export type JsonDataSet = z.output<typeof jsonDataSetSchema>;

export function matchFromJson(dataSet: JsonDataSet): Identifier {
  return identifierFrom((_, tag) => dataSet[tag]?.Value?.[0]);
}

export function itemsOf(dataSet: JsonDataSet, tag: string): JsonDataSet[] {
  return z.array(jsonDataSetSchema).catch([]).parse(dataSet[tag]?.Value);
}
