/** What a job will take, from its description alone. docs/performance.md compares this with measurements. */
import { threadCount } from '../engines/threads';
import { fieldRadiusMm } from '../geometry/field';
import { sinogramShape, sizeOf } from '../geometry/geometry';
import { farthestMm } from '../geometry/grid';
import { orbitOf } from '../geometry/orbit';
import type { Scan } from '../geometry/scan';
import { TV_ITERATIONS } from './methods/tv';
import { gridInOrbit, outputGrid } from './prepare/output-grid';
import { Rebinning } from './prepare/rebin';
import { workingGrid } from './prepare/working-grid';
import type { Method } from './types';

export interface Cost {
  /** The peak of the whole process. */
  memoryBytes: number;
  /** On the `cpu` engine, with this machine's number of threads and a processor of about 2024. */
  seconds: number;
}

const BYTES = Float32Array.BYTES_PER_ELEMENT;

/** What each method holds at its peak, and how often it passes over every voxel in every view. */
const METHOD_COSTS: Record<Method, Record<'processBytes' | 'volumes' | 'sinograms' | 'passes', number>> = {
  analytic: { processBytes: 3e8, volumes: 3, sinograms: 1.2, passes: 1 },
  tv: { processBytes: 3e8, volumes: 7, sinograms: 5, passes: TV_ITERATIONS / 2 },
  network: { processBytes: 5e8, volumes: 9, sinograms: 4, passes: 40 },
};
const SECONDS = { start: 0.5, perSample: 1.5e-8, perVoxelView: 4e-10 };

/** An iteration on an object that is wider than the field takes more, since its grid must hold the object. */
export function estimateCost(scan: Scan, method: Method): Cost {
  const orbit = orbitOf(scan);
  const output = gridInOrbit(outputGrid(scan, orbit), orbit);
  const { gantry } = new Rebinning(orbit.gantry, output);
  const radiusMm = fieldRadiusMm(gantry);
  // The object is taken to fill the field, if the volume is a small part of it, and otherwise to lie in the volume.
  const objectMm = Math.max(Math.SQRT1_2 * radiusMm, Math.min(radiusMm, farthestMm(output) * Math.SQRT1_2));
  const grid =
    method === 'analytic'
      ? output
      : workingGrid(gantry, output, { outline: [[objectMm, objectMm]], radiusMm: objectMm });
  const { processBytes, volumes, sinograms, passes } = METHOD_COSTS[method];
  const [voxels, binned] = [sizeOf(grid.size), sizeOf(sinogramShape(gantry))];
  const [samples, views] = [sizeOf(sinogramShape(orbit.gantry)), gantry.poses.length];
  return {
    memoryBytes: Math.round(processBytes + BYTES * (volumes * voxels + sinograms * binned)),
    seconds:
      SECONDS.start +
      SECONDS.perSample * samples +
      (SECONDS.perVoxelView * passes * voxels * views) / threadCount(),
  };
}
