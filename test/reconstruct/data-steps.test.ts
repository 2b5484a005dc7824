import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { volumeShape } from '../../src/geometry/geometry';
import { DataTerm } from '../../src/reconstruct/methods/data-term';
import { DataSteps, mostSubsetsFor } from '../../src/reconstruct/network/data-steps';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { volumeOf } from '../../src/reconstruct/volume';
import { Random } from '../../src/support/random';
import { drawEllipsoids } from '../../src/training/phantom';
import { addNoise } from '../../src/training/simulate';
import { acquire, lopsided, rms, scanOf, span, valuesNear } from '../support/scans';

const volume = { size: [48, 48, 2], voxelMm: [6, 6, 6] };
const detector = { columns: 140, columnPitchMm: 3, rows: 2, rowPitchMm: 6 };
const plain = { kind: 'fista', steps: 8, viewsPerStep: 120, settle: 0 };

function pose(photons) {
  const { scan, values } = acquire(lopsided, scanOf('parallel', span(0, 179, 120), detector, { volume }));
  if (photons) addNoise(values, photons, new Random(1));
  return problemOf(scan, values, scan.waterPerMm, volume);
}

test('sharpened steps recover fine detail sooner', () => {
  const [engine, posed, random] = [new CpuEngine(), pose(), new Random(2)];
  const shape = volumeShape(posed.geometry);
  const level = new Float32Array(shape[0] * shape[1] * shape[2]).fill(2);
  const truth = level.map((value) => value + random.uniform(-1, 1));
  const sinogram = engine.projector(posed.geometry).project(engine.upload(truth, shape)).data;
  const errorOf = (merge) =>
    rms(
      new DataSteps(engine, { ...posed, sinogram }, merge).descend(engine.upload(level, shape)).data,
      truth,
    );
  expect(errorOf({ ...plain, sharpen: true })).toBeLessThan(0.8 * errorOf(plain));
});

test('smoothed steps let less noise into a long run', () => {
  const [engine, problem] = [new CpuEngine(), pose(2e3)];
  const { grid } = problem.geometry;
  const start = engine.upload(drawEllipsoids(lopsided, grid), volumeShape(problem.geometry));
  const noiseInWater = (merge) => {
    const { data } = new DataSteps(engine, problem, merge).descend(start, 24);
    return rms(valuesNear(volumeOf(problem, data, grid), [0, -25], 25));
  };
  expect(noiseInWater({ ...plain, smoothing: 3 })).toBeLessThan(0.8 * noiseInWater(plain));
});

test.each([
  [256, 150, 4],
  [512, 113, 3],
  [636, 75, 1],
  [900, 60, 1],
])('a grid of %d with %d views over 113 degrees bears %d subsets', (width, views, subsets) => {
  const geometry = { anglesDeg: span(0, 113, views), grid: { size: [width - 20, width, 1] } };
  expect(mostSubsetsFor({ geometry }, { mostSubsets: 4, mostGapVoxels: 32 })).toBe(subsets);
});

// Momentum diverges once the step times an eigenvalue passes 4/3.
test.each([0.5, 0.6, 0.67, 0.71, 0.75, 0.85, 1])(
  'a sharpened step is stable on a diagonal view outside the first subset, with rays %d voxels apart',
  (pitchInVoxels) => {
    const grid = { size: [96, 96, 1], voxelMm: [3, 3, 3] };
    const columns = {
      columns: Math.ceil(140 / pitchInVoxels) | 1,
      columnPitchMm: 3 * pitchInVoxels,
      rows: 1,
    };
    const geometry = { ...scanOf('parallel', span(1, 119, 60), columns), grid };
    const [engine, random] = [new CpuEngine(), new Random(1)];
    const sinogram = new Float32Array(60 * columns.columns);
    const data = new DataTerm(engine, { geometry, sinogram }, 20, { sharpness: 1 });
    for (const turn of [1, 2]) {
      let vector = new Float32Array(96 * 96).map(() => random.uniform(-1, 1));
      for (let round = 0; round < 25; round++) {
        const size = rms(vector);
        const unit = vector.map((value) => value / size);
        const stepped = data.stepFrom(engine.upload(unit, [96, 96, 1]), turn).data;
        vector = unit.map((value, at) => value - stepped[at]);
      }
      expect(rms(vector)).toBeLessThan(4 / 3);
    }
  },
);
