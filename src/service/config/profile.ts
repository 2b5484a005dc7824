import type { FrameOfReference } from '../../dicom/frame-of-reference';
import type { ReadOptions } from '../../io/projections';
import { frameOfReferenceFor, readOptionsFor, reconstructOptionsFor } from '../../jobs/choices';
import type { ReconstructOptions } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import { loadConfig } from './load';

/** What the service would do with a scan of that profile, or of none, so that a command can do the same. */
export function choicesOfProfile(
  configFile: string,
  name: string | undefined,
  isDicom: boolean,
): { read: ReadOptions; options: ReconstructOptions; frameOfReference: FrameOfReference } {
  const config = loadConfig({ config: configFile });
  const profile = config.profiles.find((other) => other.name === name);
  if (name !== undefined && !profile) {
    const known = config.profiles.map((other) => other.name).join(', ') || 'none';
    throw new ShortarcError('invalid-option', `--profile is not one of the configuration's: ${known}`);
  }
  return {
    read: readOptionsFor(config, profile, isDicom),
    options: reconstructOptionsFor(config, profile),
    frameOfReference: frameOfReferenceFor(config, profile, isDicom),
  };
}
