import { createHash } from 'node:crypto';
import { forEachFrame } from '../../dicom/encoding/frames';
import { openInstance } from '../../dicom/encoding/instance';
import { formatOf } from '../../dicom/formats/recognise';
import { ShortarcError } from '../../support/errors';
import { breathe } from '../loop';

/** Whatever their transfer syntaxes and other attributes. False if either cannot be decoded. */
export async function haveSamePixels(first: string, second: string): Promise<boolean> {
  try {
    const digest = await pixelDigest(first);
    return digest !== undefined && digest === (await pixelDigest(second));
  } catch (error) {
    if (error instanceof ShortarcError) return false;
    throw error;
  }
}

async function pixelDigest(path: string): Promise<string | undefined> {
  const instance = await openInstance(path);
  const format = instance && formatOf(instance.dataset);
  if (!instance || !format) return undefined;
  const hash = createHash('sha256');
  await forEachFrame(instance, format.pixelFormat(instance), (frame) => {
    hash.update(frame);
    return breathe();
  });
  return hash.digest('hex');
}
