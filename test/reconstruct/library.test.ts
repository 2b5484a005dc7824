import { createProjector, projectEllipsoids, reconstruct, simulateScan } from '../../src/index';
import { negativeLog } from '../../src/engines/cpu/images';
import { withWindow } from '../../src/geometry/scan-edits';
import { dot } from '../../src/support/statistics';
import { noiseOf } from '../engines/geometries';
import { byMatrices, eachVector, turned, wobble } from '../support/orbits';
import { acquire, lopsided, meanNear, near, rms, run, scanOf, span, valuesNear } from '../support/scans';

const objects = [
  { centreMm: [10, -5, 4], radiiMm: [70, 50, 30], turnDeg: 25, hu: 1000 },
  { centreMm: [35, 10, -6], radiiMm: [18, 14, 12], hu: 1500 },
];
const grid = { size: [84, 64, 40], voxelMm: [2, 2, 2], offsetMm: [9, -4, 3] };
const circle = (beam) =>
  scanOf(beam, span(-20, 300, 7), { rows: 30, columnOffsetMm: 7, rowOffsetMm: 4 }, { volume: grid });
const SCANS = {
  parallel: circle('parallel'),
  fan: circle('fan'),
  cone: circle('cone'),
  wobbling: byMatrices(circle('cone'), wobble),
  tilted: byMatrices(circle('cone'), (view) => eachVector(view, (vector) => turned(vector, 0, 20))),
};

const drawn = { ...grid, hu: new Float32Array(84 * 64 * 40) };
let voxel = 0;
near(drawn, [0, 0, 0], Infinity, (_, ...point) => {
  const within = ({ centreMm, radiiMm, turnDeg = 0 }) =>
    Math.hypot(
      ...turned(
        point.map((mm, axis) => mm - centreMm[axis]),
        2,
        -turnDeg,
      ).map((mm, axis) => mm / radiiMm[axis]),
    ) < 1;
  drawn.hu[voxel++] = objects.filter(within).reduce((sum, { hu }) => sum + hu, -1000);
});

describe.each(Object.entries(SCANS))('the projector of a %s scan', (_, scan) => {
  test('agrees with exact integrals', () => {
    const exact = projectEllipsoids(objects, scan);
    expect(rms(simulateScan(drawn, scan).values, exact) / rms(exact)).toBeLessThan(0.045);
  });

  test('has its adjoint', () => {
    const { project, adjoint } = createProjector(scan);
    const [x, y] = [noiseOf(grid.size, 1), noiseOf([7, 30, 88], 2)];
    const projected = project(x);
    expect(
      Math.abs(dot(projected, y) - dot(adjoint(y), x)) / Math.sqrt(dot(projected, projected)),
    ).toBeLessThan(1e-4);
  });
});

test('the projector refuses an array of another size', () => {
  expect(() => createProjector(SCANS.fan).project(new Float32Array(5))).toThrow(/40 x 64 x 84/);
});

test.each(['cone', 'wobbling'])('a window of a %s scan keeps its rays', (name) => {
  const whole = projectEllipsoids(objects, SCANS[name]);
  const part = projectEllipsoids(
    objects,
    withWindow(SCANS[name], { top: 5, bottom: 26, left: 12, right: 60 }, 3),
  );
  const middles = part.map(
    (_, at) =>
      whole[(Math.floor(at / 112) * 30 + 6 + 3 * (Math.floor(at / 16) % 7)) * 88 + 13 + 3 * (at % 16)],
  );
  expect(rms(part, middles)).toBeLessThan(1e-4);
});

test.each([
  { method: 'fdk' },
  { engine: 'gpu' },
  { filter: 'sharp' },
  { tvWeight: -1 },
  { tvIterations: 0.5 },
])('%j is refused', async (options) => {
  const refusal = { code: 'invalid-option', message: expect.stringContaining(Object.keys(options)[0]) };
  await expect(reconstruct(acquire([], SCANS.fan), options)).rejects.toMatchObject(refusal);
});

describe('on a noisy scan', () => {
  const noisy = simulateScan(lopsided, scanOf('parallel', span(0, 178, 90)), { photons: 2e4 });
  const noiseWith = async (options) => {
    const { volume } = await reconstruct(noisy, options);
    expect(Math.abs(meanNear(volume, [0, -25], 20))).toBeLessThan(8);
    return rms(valuesNear(volume, [0, -25], 20));
  };

  test('each filter is smoother than the one before', async () => {
    const noises = [];
    for (const filter of ['ramp', 'shepp-logan', 'cosine', 'hann'])
      noises.push(await noiseWith({ method: 'analytic', filter }));
    noises.slice(1).forEach((noise, k) => expect(noise).toBeLessThan(0.95 * noises[k]));
  });

  test("TV's weight and iterations can be set", async () => {
    const onProgress = jest.fn();
    const strong = await noiseWith({ method: 'tv', tvWeight: 5, tvIterations: 20, onProgress });
    expect(strong).toBeLessThan(0.7 * (await noiseWith({ method: 'tv', tvWeight: 0.2, tvIterations: 20 })));
    expect(onProgress).toHaveBeenCalledTimes(21);
  });
});

test('a scan that comes view by view gives the same volume', async () => {
  const { values, ...rest } = acquire(lopsided, scanOf('fan', span(0, 354, 60)));
  const eachView = async (take) =>
    rest.scan.anglesDeg.forEach((_, k) => take(values.slice(k * 352, (k + 1) * 352), k));
  const streamed = await reconstruct({ ...rest, eachView }, { method: 'analytic' });
  expect(streamed.volume.hu).toEqual((await run(lopsided, rest.scan)).volume.hu);
});

test("the kernels' logarithm is as exact as a float", () => {
  const values = noiseOf([1001], 1).map((value) => Math.exp(20 * value ** 3));
  const logs = values.slice();
  negativeLog(logs);
  logs.forEach((log, at) =>
    expect(Math.abs(log + Math.log(values[at]))).toBeLessThanOrEqual(3e-7 * Math.abs(log)),
  );
});
