import { discOn } from '../geometry/grid';
import { gantryOf } from '../geometry/orbit';
import type { Grid } from '../geometry/scan';
import { type Problem, problemOf } from '../reconstruct/prepare/problem';
import { reconstruct } from '../reconstruct/reconstruct';
import { arcReport } from '../reconstruct/report/report';
import type { Method, Reconstruction, ReconstructOptions, Volume } from '../reconstruct/types';
import { AIR_HU } from '../reconstruct/volume';
import { averageOnto, huOn, refine, stackSlices, type Subject } from '../simulation/anatomy';
import type { Case } from '../simulation/random-case';
import { beamGrid, type Library, slabOf } from '../simulation/random-subject';
import { addNoise, simulateLines } from '../simulation/simulate';
import { Random } from '../support/random';
import { Inserts, type InsertScores } from './inserts';
import type { Protocol } from './protocols';
import { score, type Score } from './score';
import { type SoftTissue, softTissueOf } from './soft-tissue';

export interface Result extends Score {
  method: Method;
  /** The one that ran. */
  model?: string;
  softTissue?: SoftTissue;
  inserts?: InsertScores;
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

/**
 * The truth as a reconstruction could return it: air outside the field of view. That is the problem's, since it widens
 * when the body overhangs an offset detector's short side.
 */
export function trueVolume(
  { scan, lines, truth }: Case,
  { field }: Problem = problemOf(scan, lines, scan.waterPerMm, scan.volume),
): Volume {
  const { size, voxelMm } = scan.volume;
  const seen = discOn(scan.volume, field.radiusMm, 0);
  const hu = huOn(truth, scan.volume).map((value, at) => (seen[at % seen.length] ? value : AIR_HU));
  return { size, voxelMm, hu };
}

/** One way to reconstruct: a method and, for the network, perhaps a model's name. */
export type Contender = Pick<Result, 'method' | 'model'>;

/** `withInserts` takes each contender a second reconstruction. */
export async function evaluate(
  simulated: Case,
  contenders: readonly Contender[],
  options: ReconstructOptions,
  withInserts = false,
): Promise<Result[]> {
  const { scan, lines } = simulated;
  const truth = trueVolume(simulated);
  const inserts = withInserts
    ? new Inserts(simulated, truth.hu, arcReport(gantryOf(scan)).missingDirectionDeg ?? 0)
    : undefined;
  const results: Result[] = [];
  for (const contender of contenders) {
    const run = (values: Float32Array, model = contender.model): Promise<Reconstruction> =>
      reconstruct(
        { scan, values, quantity: 'lineIntegral' },
        { ...options, method: contender.method, model },
      );
    const { volume, report } = await run(lines);
    results.push({
      method: contender.method,
      model: report.model,
      ...score(volume, truth.hu),
      softTissue: softTissueOf(volume, truth.hu),
      inserts: inserts?.scores(volume, (await run(inserts.lines, report.model)).volume),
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
