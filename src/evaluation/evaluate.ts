import { fieldRadiusMm } from '../geometry/field';
import { discOn } from '../geometry/grid';
import { gantryOf } from '../geometry/orbit';
import type { Grid } from '../geometry/scan';
import { reconstruct } from '../reconstruct/reconstruct';
import type { Method, ReconstructOptions, Volume } from '../reconstruct/types';
import { AIR_HU } from '../reconstruct/volume';
import { averageOnto, huOn, refine, stackSlices, type Subject } from '../simulation/anatomy';
import type { Case } from '../simulation/random-case';
import { beamGrid, type Library, slabOf } from '../simulation/random-subject';
import { addNoise, simulateLines } from '../simulation/simulate';
import { Random } from '../support/random';
import type { Protocol } from './protocols';
import { score, type Score } from './score';

export interface Result extends Score {
  method: Method;
  seconds: number;
  flagged: boolean;
  volume: Volume;
}

/** The protocol's scan of evenly spread slices, or for a cone of the middle of the last volume. */
export function protocolCase(library: Library, { scan, photons, shortObject }: Protocol): Case {
  const grid = shortObject ? scan.volume : beamGrid(scan);
  const truth = averageOnto(
    scan.beam === 'cone' ? slabOf(library.volumes().reverse()[0], grid, 0.5) : spreadSlices(library, grid),
    grid,
  );
  const lines = simulateLines(refine(truth), scan, scan.waterPerMm);
  if (photons) addNoise(lines, photons, new Random(0));
  return { scan, lines, truth, photons };
}

/** The truth as a reconstruction could return it: air outside the field of view. */
export function trueVolume({ scan, truth }: Case): Volume {
  const { size, voxelMm } = scan.volume;
  const seen = discOn(scan.volume, fieldRadiusMm(gantryOf(scan)), 0);
  const hu = huOn(truth, scan.volume).map((value, at) => (seen[at % seen.length] ? value : AIR_HU));
  return { size, voxelMm, hu };
}

export async function evaluate(
  simulated: Case,
  methods: readonly Method[],
  options: ReconstructOptions,
): Promise<Result[]> {
  const { scan, lines: values } = simulated;
  const truth = trueVolume(simulated);
  const results: Result[] = [];
  for (const method of methods) {
    const { volume, report } = await reconstruct(
      { scan, values, quantity: 'lineIntegral' },
      { ...options, method },
    );
    results.push({
      method,
      ...score(volume, truth.hu),
      seconds: report.seconds,
      flagged: report.flags.length > 0,
      volume,
    });
  }
  return results;
}

function spreadSlices(library: Library, { size, voxelMm }: Grid): Subject {
  const widest = library.widest();
  const all = widest.flatMap((images) => images.zMm.map((_, slice) => ({ images, slice })));
  const slices = Array.from({ length: size[2] }, (_, k) => all[Math.floor((k * all.length) / size[2])]);
  const pixelMm = (size[0] * voxelMm[0]) / Math.max(widest[0].columns, widest[0].rows);
  return stackSlices(slices, [pixelMm, pixelMm, voxelMm[2]]);
}
