/** Refuses at once what could only fail later, while whoever asked is still there to mend it. */
import { inspectProjections, type ReadOptions } from '../../io/projections';
import { parseScan } from '../../geometry/scan';
import { checkReconstructable } from '../../reconstruct/prepare/reconstructable';
import { ShortarcError } from '../../support/errors';
import { calibrationNamed } from '../choices';
import type { Context } from '../context';
import { checkDestinations } from '../delivery/release';
import { ownModels } from '../models';
import type { JobRequest } from '../store/records';
import type { Job } from '../store/tables';

/** Each name in it must be one that the service knows. */
export function checkRequest(
  { settings, peers }: Context,
  input: Job['input'],
  { destinations, calibration, options, method = settings.method }: JobRequest,
): void {
  checkDestinations(peers, input, destinations);
  if (calibration !== undefined) calibrationNamed(settings, calibration, 'invalid-request');
  // A worker that has the model may not have started yet.
  if (settings.role === 'gateway' || method !== 'network' || options?.model === undefined) return;
  const names = ownModels(settings).map(({ name }) => name);
  if (!names.includes(options.model))
    throw new ShortarcError(
      'invalid-option',
      `there is no model of that name; the models are: ${names.join(', ')}`,
    );
}

/** From the headers alone. What another method would mend is left to the job, which can be run again. */
export async function precheck(paths: string[], read: ReadOptions): Promise<void> {
  const { scan, missing } = await inspectProjections(paths, read);
  if (missing.length > 0) {
    const keys = missing.map(({ key, attribute }) => (attribute ? `${key} (no ${attribute})` : key));
    throw new ShortarcError('invalid-scan', `the scan description must give ${keys.join(', ')}`);
  }
  checkReconstructable(parseScan(scan));
}
