import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { volumeShape } from '../../src/geometry/geometry';
import { gantryOf } from '../../src/geometry/orbit';
import { imageNoise } from '../../src/reconstruct/methods/image-noise';
import { DataSteps, mergeFor, mostSubsetsFor } from '../../src/reconstruct/format1/data-steps';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { DataTerm } from '../../src/reconstruct/format1/data-term';
import { fista } from '../../src/reconstruct/format1/fista';
import { volumeOf } from '../../src/reconstruct/volume';
import { drawEllipsoids } from '../../src/simulation/phantom';
import { addNoise } from '../../src/simulation/simulate';
import { Random } from '../../src/support/random';
import { acquire, lopsided, rms, scanOf, span, valuesNear } from '../support/scans';

const volume = { size: [48, 48, 2], voxelMm: [6, 6, 6] };
const detector = { columns: 140, columnPitchMm: 3, rows: 2, rowPitchMm: 6 };
const plain = { kind: 'fista', steps: 8, viewsPerStep: 120, settle: 0 };

function pose(photons, arcDeg = 179, columns = detector.columns) {
  const planned = scanOf('parallel', span(0, arcDeg, 120), { ...detector, columns }, { volume });
  const { scan, values } = acquire(lopsided, planned);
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

test('smoothing that is saved up does about as much, and a closing can go without it', () => {
  const [engine, problem] = [new CpuEngine(), pose(2e4)];
  const start = () =>
    engine.upload(drawEllipsoids(lopsided, problem.geometry.grid), volumeShape(problem.geometry));
  const closed = (merge) =>
    new DataSteps(engine, problem, { ...plain, steps: 24, ...merge }).close(start()).data;
  const [none, each] = [closed({}), closed({ smoothing: 0.1 })];
  const saved = closed({ smoothing: 0.1, smoothingDoseHu: 300 * (2e-4 + 0.1 * imageNoise(problem)) });
  expect(rms(saved, each)).toBeGreaterThan(0);
  expect(rms(saved, each)).toBeLessThan(0.3 * rms(none, each));
  expect(closed({ smoothing: 0.1, smoothClosing: false })).toEqual(none);
});

test.each([
  [140, 140, undefined, 25],
  [140, 140, 2e3, 8],
  [179, 140, undefined, 8],
  [179, 44, undefined, 25],
])('over %d degrees, %d columns with %s photons get %d steps', (arcDeg, columns, photons, steps) => {
  expect(mergeFor(pose(photons, arcDeg, columns), { ...plain, quiet: { steps: 25 } }).steps).toBe(steps);
});

/** How much one run of momentum multiplies the error that it suits worst. */
function growthOf(anglesDeg, steps, damping, options) {
  const grid = { size: [96, 96, 1], voxelMm: [3, 3, 3] };
  const geometry = {
    ...gantryOf(scanOf('parallel', anglesDeg, { columns: 137, columnPitchMm: 3, rows: 1 })),
    grid,
  };
  const [engine, random] = [new CpuEngine(), new Random(1)];
  const sinogram = new Float32Array(anglesDeg.length * 137);
  const data = new DataTerm(engine, { geometry, sinogram }, 30, { sharpness: 1, ...options });
  let error = new Float32Array(96 * 96).map(() => random.uniform(-1, 1));
  for (let round = 0; round < 8; round++) {
    const size = rms(error);
    const start = engine.upload(
      error.map((value) => value / size),
      [96, 96, 1],
    );
    error = fista(engine, start, steps, (volume, turn) => data.stepFrom(volume, turn), damping).data;
  }
  return rms(error);
}

test('three subsets resonate with the momentum unless their order alternates', () => {
  expect(growthOf(span(7, 147, 90), 16, 1, {})).toBeGreaterThan(5);
  expect(growthOf(span(7, 147, 90), 16, 1, { alternate: true })).toBeLessThan(1.05);
});

test('the rays along a diagonal oscillate unless their step is cut', () => {
  const growth = (longRay) => growthOf(span(0, 148.5, 100), 21, 0.7, { alternate: true, longRay });
  expect(growth(1)).toBeGreaterThan(3);
  expect(growth(0.75)).toBeLessThan(1.05);
});

test.each([
  [256, 150, 4],
  [512, 113, 3],
  [636, 75, 1],
  [900, 60, 1],
])('a grid of %d with %d views over 113 degrees bears %d subsets', (width, views, subsets) => {
  const geometry = {
    ...gantryOf(scanOf('parallel', span(0, 113, views))),
    grid: { size: [width - 20, width, 1] },
  };
  expect(mostSubsetsFor({ geometry }, { mostSubsets: 4, mostGapVoxels: 32 })).toBe(subsets);
});

// The step times the largest eigenvalue, on a square slice. Momentum diverges once that passes 4/3.
function gainOf(engine, data, vector, turn) {
  const width = Math.sqrt(vector.length);
  for (let round = 0; round < 25; round++) {
    const size = rms(vector);
    const unit = vector.map((value) => value / size);
    const stepped = data.stepFrom([[1, engine.upload(unit, [width, width, 1])]], turn).data;
    vector = unit.map((value, at) => value - stepped[at]);
  }
  return rms(vector);
}

test('a step is stable on the shading that a narrow detector leaves, wherever the detector lies', () => {
  const grid = { size: [144, 144, 1], voxelMm: [3, 3, 3] };
  for (let columnOffsetMm = -6; columnOffsetMm <= 6; columnOffsetMm++) {
    const detector = { columns: 96, columnPitchMm: 2.7, rows: 1, columnOffsetMm };
    const geometry = { ...gantryOf(scanOf('fan', span(268, 437, 94), detector)), grid };
    const engine = new CpuEngine();
    const data = new DataTerm(engine, { geometry, sinogram: new Float32Array(94 * 96) }, 30);
    expect(gainOf(engine, data, new Float32Array(144 * 144).fill(1), 0)).toBeLessThan(4 / 3);
  }
});

test.each([0.5, 0.6, 0.67, 0.71, 0.75, 0.85, 1])(
  'a sharpened step is stable on a diagonal view outside the first subset, with rays %d voxels apart',
  (pitchInVoxels) => {
    const grid = { size: [96, 96, 1], voxelMm: [3, 3, 3] };
    const columns = {
      columns: Math.ceil(140 / pitchInVoxels) | 1,
      columnPitchMm: 3 * pitchInVoxels,
      rows: 1,
    };
    const geometry = { ...gantryOf(scanOf('parallel', span(1, 119, 60), columns)), grid };
    const [engine, random] = [new CpuEngine(), new Random(1)];
    const sinogram = new Float32Array(60 * columns.columns);
    const data = new DataTerm(engine, { geometry, sinogram }, 20, { sharpness: 1 });
    for (const turn of [1, 2]) {
      const noise = new Float32Array(96 * 96).map(() => random.uniform(-1, 1));
      expect(gainOf(engine, data, noise, turn)).toBeLessThan(4 / 3);
    }
  },
);
