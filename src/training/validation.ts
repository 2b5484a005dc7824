/** Scores a network on the validation patients, and measures how true its uncertainty is. */
import { CpuEngine } from '../engines/cpu/cpu-engine';
import { trueVolume } from '../evaluation/evaluate';
import { score, type Score } from '../evaluation/score';
import type { Network } from '../reconstruct/network/design';
import { runNetwork } from '../reconstruct/network/unrolled';
import { problemOf } from '../reconstruct/prepare/problem';
import { BODY_HU, deviationsOf, volumeOf } from '../reconstruct/volume';
import type { Case } from '../simulation/random-case';
import { quantile } from '../support/statistics';

/** Of a normal distribution, the share that lies within two deviations. */
const WITHIN_TWO = 0.9545;

export interface Validation extends Score {
  /** What the deviations must be multiplied by, for two of them to cover as much of the body as they should. */
  errorFactor: number;
}

export function validateOn(simulated: Case, network: Network): Validation {
  const { scan, lines } = simulated;
  const problem = problemOf(scan, lines, scan.waterPerMm, scan.volume);
  const engine = new CpuEngine();
  const { grid, values, deviations } = runNetwork(engine, problem, network);
  engine.close();
  const [volume, truth] = [volumeOf(problem, values, grid), trueVolume(simulated, problem).hu];
  const sigmas = deviationsOf(problem, deviations as Float32Array, grid).hu;
  const ratios = truth
    .map((hu, at) => (hu > BODY_HU && sigmas[at] ? Math.abs(volume.hu[at] - hu) / sigmas[at] : -1))
    .filter((ratio) => ratio >= 0);
  return { ...score(volume, truth), errorFactor: quantile(ratios, WITHIN_TWO) / 2 || 1 };
}
