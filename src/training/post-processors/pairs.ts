/** Slices of an FBP with their truth, and batches of them. */
import { plainFraming } from '../../engines/cnn';
import { CpuEngine } from '../../engines/cpu/cpu-engine';
import { toFrames } from '../../engines/cpu/frames';
import { volumeShape } from '../../geometry/geometry';
import { analytic } from '../../reconstruct/methods/fbp';
import { problemOf, workingOrigin } from '../../reconstruct/prepare/problem';
import { averageOnto } from '../../simulation/anatomy';
import type { Case } from '../../simulation/random-case';
import type { Random } from '../../support/random';

/** One slice or, in a batch, several in a row. */
export interface Pair {
  height: number;
  width: number;
  fbp: Float32Array;
  truth: Float32Array;
}

/** Height and width become multiples of `multiple`. */
export function pairsOf({ scan, lines, truth: subject }: Case, multiple: number): Pair[] {
  const problem = problemOf(scan, lines, scan.waterPerMm, scan.volume);
  const { geometry } = problem;
  const engine = new CpuEngine();
  const framing = plainFraming(geometry.grid.size[1], geometry.grid.size[0], multiple);
  const { height, width } = framing;
  const volumes = [
    analytic(engine, problem),
    engine.upload(averageOnto(subject, geometry.grid).values, volumeShape(geometry)),
  ];
  const [first, end] = problem.slices.map((slice) => slice - workingOrigin(problem)[2]);
  const pairs = Array.from({ length: end - first }, (_, k) => {
    const [fbp, truth] = volumes.map((volume) => {
      const values = new Float32Array(height * width);
      toFrames([[[1, volume]]], framing, { values, stride: values.length, firstSlice: first + k, count: 1 });
      return values;
    });
    return { height, width, fbp, truth };
  });
  engine.close();
  return pairs;
}

/** At least `pixels`, in pieces of one size that are at most `side` across. */
export function batchOf(pool: readonly Pair[], pixels: number, side: number, random: Random): Pair {
  const chosen: Pair[] = [];
  let [height, width] = [side, side];
  do {
    const pair = random.pick(pool);
    chosen.push(pair);
    [height, width] = [Math.min(height, pair.height), Math.min(width, pair.width)];
  } while (chosen.length * height * width < pixels);
  const [fbp, truth] = [0, 1].map(() => new Float32Array(chosen.length * height * width));
  chosen.forEach((pair, k) => {
    const corner = random.index(pair.height - height + 1) * pair.width + random.index(pair.width - width + 1);
    for (let y = 0; y < height; y++) {
      const [from, to] = [corner + y * pair.width, (k * height + y) * width];
      fbp.set(pair.fbp.subarray(from, from + width), to);
      truth.set(pair.truth.subarray(from, from + width), to);
    }
  });
  return { height, width, fbp, truth };
}
