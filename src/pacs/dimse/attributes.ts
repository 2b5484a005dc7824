import { Dataset } from 'dcmjs-dimse';
import type { Channel, Context } from './channel';
import { AssociationError } from './wire';

// For identifiers and commitment, which are small. Instances never pass through here.

export function encodeAttributes(elements: Record<string, unknown>, context: Context): Buffer {
  return new Dataset(elements, context.transferSyntaxUid).getDenaturalizedDataset();
}

/** The data set of the last message, by keyword. */
export async function readAttributes(channel: Channel, context: Context): Promise<Record<string, unknown>> {
  const bytes = await channel.wholeDataSet();
  try {
    return new Dataset(bytes, context.transferSyntaxUid).getElements();
  } catch {
    throw new AssociationError('the peer sent a damaged data set');
  }
}
