/** Takes a scan through the network, and keeps what the blocks saw on every grid and at every depth. */
import { CpuEngine } from '../engines/cpu/cpu-engine';
import { volumeShape } from '../geometry/geometry';
import { placeMm } from '../geometry/grid';
import type { Network } from '../reconstruct/network/design';
import { SPECTRUM_SCALE } from '../reconstruct/network/spectrum';
import { runNetwork } from '../reconstruct/network/unrolled';
import { problemOf } from '../reconstruct/prepare/problem';
import { averageOnto } from '../simulation/anatomy';
import type { Case } from '../simulation/random-case';
import type { Random } from '../support/random';
import { type Crop, cutCrops } from './crops';
import type { Sample } from './learner';

/** A plane of F W u, and what Res_ς should give for it: the spectrum of what Res_z missed. */
export interface SpectrumSample extends Sample {
  wanted: Float32Array;
  typicalError: number;
}

const PLANES_PER_BLOCK = 4;

export interface Replay {
  crops: Crop[];
  spectra: SpectrumSample[];
}

export function replayOf({ scan, lines, truth: subject }: Case, network: Network, random: Random): Replay {
  const problem = problemOf(scan, lines, scan.waterPerMm, scan.volume);
  const engine = new CpuEngine();
  const [crops, spectra]: [Crop[], SpectrumSample[]] = [[], []];
  const halfLengthMm = (scan.volume.size[2] * scan.volume.voxelMm[2]) / 2;
  let truth = engine.zeros([1, 1, 1]);
  runNetwork(engine, problem, network, {
    onBlock: (block) => {
      const { geometry } = block.level;
      const { grid } = geometry;
      if (block.stage.onLevel === 0)
        truth = engine.upload(averageOnto(subject, grid).values, volumeShape(geometry));
      const slices = [...Array(grid.size[2]).keys()].filter(
        (z) => Math.abs(placeMm(grid, 2, z)) <= halfLengthMm,
      );
      const own = cutCrops(block, truth, slices, problem.field.radiusMm, random);
      crops.push(...own);
      if (!block.spectrum) return;
      const missed = engine.combine([
        [1 / SPECTRUM_SCALE, truth],
        [-1 / SPECTRUM_SCALE, block.z],
      ]);
      const [given, wanted] = [block.spectrum.of(block.u), block.spectrum.of(missed)];
      const [height, width, depth] = given.shape;
      for (let k = 0; k < PLANES_PER_BLOCK; k++) {
        const plane = random.pick(slices) + ((k % 2) * depth) / 2;
        const [image, target] = [given, wanted].map(({ data }) =>
          new Float32Array(height * width).map((_, at) => data[at * depth + plane]),
        );
        spectra.push({ height, width, image, wanted: target, typicalError: own[0].typicalError });
      }
    },
  });
  engine.close();
  return { crops, spectra };
}
