/** The simulator as the package exports it. */
import { parseScan, type Scan } from '../geometry/scan';
import { createProjector } from '../reconstruct/scan-projector';
import type { Acquisition, Volume } from '../reconstruct/types';
import { ShortarcError } from '../support/errors';
import { Random } from '../support/random';
import { type Ellipsoid, projectEllipsoids, WATER_PER_MM } from './phantom';
import { addNoise } from './simulate';

export interface SimulateOptions {
  /** In a pixel, through air. Without it there is no noise. */
  photons?: number;
  /** Of the noise. Defaults to 0. */
  seed?: number;
}

/** The line integrals that a scan measures of a volume in HU, or of ellipsoids. */
export function simulateScan(
  object: Volume | readonly Ellipsoid[],
  description: Scan,
  { photons, seed = 0 }: SimulateOptions = {},
): Acquisition {
  const scan = parseScan(description);
  if (photons !== undefined && !(photons > 0 && photons < Infinity))
    throw new ShortarcError('invalid-option', 'photons must be a positive number');
  const values = 'hu' in object ? projectVolume(object, scan) : projectEllipsoids(object, scan);
  if (photons) addNoise(values, photons, new Random(seed));
  return { scan, values, quantity: 'lineIntegral' };
}

function projectVolume({ hu, size, voxelMm, offsetMm }: Volume, scan: Scan): Float32Array {
  const { waterPerMm = WATER_PER_MM } = scan;
  const { project } = createProjector({ ...scan, volume: { size, voxelMm, offsetMm } });
  return project(hu.map((value) => waterPerMm * Math.max(0, 1 + value / 1000)));
}
