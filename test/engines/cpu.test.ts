import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { kernelGeometry, loadAddon } from '../../src/engines/cpu/addon';
import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { containerCores } from '../../src/engines/threads';
import { columnRay, rowMm, sinogramShape, volumeShape } from '../../src/geometry/geometry';
import { gantryOf } from '../../src/geometry/orbit';
import { averageOnto } from '../../src/simulation/anatomy';
import { drawEllipsoids, projectEllipsoids } from '../../src/simulation/phantom';
import { simulateLines } from '../../src/simulation/simulate';
import { scratch } from '../support/scratch';
import { rms, scanOf, span } from '../support/scans';
import { adjointGap, applyAll, filteringOf, geometries, maskOf, noiseOf, relativeGap } from './geometries';

const SEEDED = { seed: 1, numRuns: 120 };
const MACHINES = loadAddon().instructionSets.map((instructionSet) => ({ threads: 2, instructionSet }));

test('the adjoint is the exact transpose of the projection', () => {
  fc.assert(
    fc.property(geometries(40), (geometry) => {
      expect(adjointGap(applyAll(new CpuEngine(), geometry))).toBeLessThan(1e-4);
    }),
    SEEDED,
  );
});

test('a fused data step equals its operators one after another', () => {
  fc.assert(
    fc.property(geometries(40), (geometry) => {
      const engine = new CpuEngine();
      const noise = (shape, seed) => engine.upload(noiseOf(shape, seed), shape);
      const [views, columns, rows] = sinogramShape(geometry);
      const [measured, shares] = [noise([views, columns, rows], 1), noise([views, columns, 1], 2)];
      const blend = [1.5, -0.5].map((weight, k) => [weight, noise(volumeShape(geometry), 3 + k)]);
      const [taps, start] = [noiseOf([columns], 5), engine.combine(blend)];
      const { project, adjoint, descent } = engine.projector(geometry);
      const misfit = engine.combine([
        [1, project(start)],
        [-1, measured],
      ]);
      const mask = maskOf(engine, geometry);
      const filtered = engine.columnFilter(taps)(engine.multiply(misfit, mask));
      const gradient = adjoint(engine.multiply(engine.multiply(filtered, mask), shares));
      for (const leeway of [undefined, noise(start.shape, 6)]) {
        const slope = leeway ? engine.multiply(gradient, leeway) : gradient;
        const expected = start.data.map((value, at) => Math.max(-0.2, value - 0.01 * slope.data[at]));
        const { data } = descent({ measured, taps, shares, mask })(blend, 0.01, -0.2, undefined, leeway);
        expect(relativeGap(expected, data)).toBeLessThan(1e-5);
      }
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test('a fused FBP equals its operators one after another', () => {
  fc.assert(
    fc.property(geometries(40), (geometry) => {
      const engine = new CpuEngine();
      const sinogram = engine.upload(noiseOf(sinogramShape(geometry), 1), sinogramShape(geometry));
      const { perRay, taps, mask } = filteringOf(engine, geometry);
      const { backproject, filteredBackprojection } = engine.projector(geometry);
      const [, columns, rows] = sinogram.shape;
      const level = sinogram.data.map((value, at) => {
        const [pose, column] = [
          geometry.poses[Math.floor(at / rows / columns)],
          Math.floor(at / rows) % columns,
        ];
        const slope = rowMm(geometry, at % rows, pose) / columnRay(geometry, column, pose).reachMm;
        return geometry.beam === 'cone' ? value / Math.hypot(1, slope) : value;
      });
      const weighted = engine.multiply(engine.upload(level, sinogram.shape), perRay);
      const whole = backproject(engine.columnFilter(taps)(weighted));
      const expected = mask ? engine.multiply(whole, mask) : whole;
      const { data } = filteredBackprojection({ perRay, taps, mask })(sinogram);
      expect(relativeGap(expected.data, data)).toBeLessThan(1e-5);
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test("a voxel's leeway is its error over the usual one of its own slice, within the limits", () => {
  const engine = new CpuEngine();
  // The usual errors are 2.5, and 25 which is held at 20. Many pixels make several threads take part.
  const [errors, wanted] = [
    [1, 10, 3, 30, 1e-9, 1e-8],
    [0.4, 0.5, 1, 1, 0.1, 0.1],
  ].map((six) => new Float32Array(6000).map((_, at) => six[at % 6]));
  const { data } = engine.leeway(engine.upload(errors.map(Math.log), [30, 100, 2]), 0.1, 20);
  expect(relativeGap(wanted, data)).toBeLessThan(1e-5);
});

test('downloaded values outlive their tensor', () => {
  const engine = new CpuEngine();
  const input = engine.upload(Float32Array.of(1, 2), [1, 1, 2]);
  const doubled = engine.combine([[2, input]]);
  const [values] = engine.download(doubled);
  engine.release(doubled);
  engine.combine([[3, input]]);
  expect([...values]).toEqual([2, 4]);
});

test('every instruction set agrees with the widest, and threads change no bit', () => {
  fc.assert(
    fc.property(geometries(40), (geometry) => {
      const [one, many, ...others] = [{ threads: 1 }, { threads: 5 }, ...MACHINES.slice(1)].map(
        (machine) => applyAll(new CpuEngine(machine), geometry).outputs,
      );
      one.forEach((values, k) => {
        expect(relativeGap(values, many[k])).toBe(0);
        for (const other of others) expect(relativeGap(values, other[k])).toBeLessThan(1e-4);
      });
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test.each([0.4, 1, 1.5, 3])(
  'a cone many vectors long, with rows of %f mm, has an exact adjoint on every instruction set',
  (rowPitchMm) => {
    const detector = { columns: 9, columnPitchMm: 3, rows: 150, rowPitchMm };
    const volume = { size: [20, 18, 140], voxelMm: [1, 1, 1] };
    const geometry = { ...gantryOf(scanOf('cone', span(0, 200, 35), detector)), grid: volume };
    const runs = MACHINES.map((machine) => applyAll(new CpuEngine(machine), geometry));
    for (const run of runs) {
      expect(adjointGap(run)).toBeLessThan(1e-4);
      run.outputs.forEach((values, k) => expect(relativeGap(values, runs[0].outputs[k])).toBeLessThan(1e-4));
    }
  },
);

test.each([
  ['parallel', 'flat'],
  ['fan', 'flat'],
  ['fan', 'arc'],
  ['cone', 'flat'],
  ['cone', 'arc'],
])('%s projections on a %s detector agree with exact ellipsoid integrals', (beam, shape) => {
  const objects = [
    { centreMm: [10, -5, 4], radiiMm: [70, 50, 40], turnDeg: 25, hu: 1000 },
    { centreMm: [35, 10, -12], radiiMm: [18, 14, 16], hu: 1500 },
  ];
  const detector = {
    shape,
    // A row wider than a slice would average what the exact integral samples.
    rows: beam === 'cone' ? 48 : 24,
    rowPitchMm: beam === 'cone' ? 3 : 2,
    columnOffsetMm: 7,
    rowOffsetMm: 4,
  };
  const scan = scanOf(
    beam,
    span(-20, 300, 11),
    detector,
    beam === 'cone' ? { sourceToAxisMm: 300, sourceToDetectorMm: 450 } : {},
  );
  const fine = { size: [180, 140, 100], voxelMm: [1, 1, 1] };
  const drawn = { grid: fine, values: drawEllipsoids(objects, fine) };
  // A cone also grazes the poles, which coarser voxels would blur.
  const subject = beam === 'cone' ? drawn : averageOnto(drawn, { size: [90, 70, 50], voxelMm: [2, 2, 2] });
  const [lines, exact] = [simulateLines(subject, scan, 0.02), projectEllipsoids(objects, scan)];
  const total = (values) => values.reduce((sum, value) => sum + value);
  expect(rms(lines, exact) / rms(exact)).toBeLessThan(0.015);
  expect(total(lines) / total(exact)).toBeCloseTo(1, 2);
});

test.each([
  [3, 21, 1],
  [2, 16, 19],
])('the column filter is a convolution, on %i views of %i x %i', (...shape) => {
  const [, columns, rows] = shape;
  const [values, taps] = [noiseOf(shape, 1), noiseOf([columns], 2)];
  const direct = values.map((_, at) => {
    const column = Math.floor(at / rows) % columns;
    return taps.reduce(
      (sum, __, from) => sum + taps[Math.abs(column - from)] * values[at + (from - column) * rows],
      0,
    );
  });
  for (const machine of MACHINES) {
    const engine = new CpuEngine(machine);
    expect(relativeGap(direct, engine.columnFilter(taps)(engine.upload(values, shape)).data)).toBeLessThan(
      1e-5,
    );
  }
});

test('the Fourier transform keeps energy, puts the mean first and has its inverse', () => {
  const engine = new CpuEngine();
  const values = noiseOf([5, 7, 2], 1);
  const { forward, inverse } = engine.fourier(5, 7);
  const spectrum = forward(engine.upload(values, [5, 7, 2]));
  expect(spectrum.shape).toEqual([8, 8, 4]);
  expect(spectrum.data[1]).toBeCloseTo(values.filter((_, at) => at % 2).reduce((a, b) => a + b) / 8, 5);
  expect(Math.hypot(...spectrum.data)).toBeCloseTo(Math.hypot(...values), 4);
  expect(relativeGap(values, inverse(spectrum).data)).toBeLessThan(1e-6);
});

test('the kernels refuse an array of the wrong size', () => {
  const scan = scanOf('fan', [0, 90]);
  const geometry = kernelGeometry({ ...gantryOf(scan), grid: scan.volume });
  const call = () => loadAddon().project({ threads: 1 }, geometry, new Float32Array(5), new Float32Array(5));
  expect(call).toThrow(/must be a Float32Array of/);
});

test("a container's CPU limit is read", () => {
  const root = scratch();
  expect(containerCores(root)).toBe(Infinity);
  writeFileSync(join(root, 'cpu.max'), 'max 100000\n');
  expect(containerCores(root)).toBe(Infinity);
  writeFileSync(join(root, 'cpu.max'), '150000 100000\n');
  expect(containerCores(root)).toBe(1.5);
});

test("ONNX Runtime's telemetry is off by the time it loads", () => {
  // The library itself is never loaded here, so a failure reports to nobody.
  const script = `
    const Module = require('node:module');
    const load = Module._load;
    Module._load = (name, ...rest) =>
      name === 'onnxruntime-node' ? console.log(process.env.ORT_DISABLE_TELEMETRY) : load(name, ...rest);
    require('./dist/engines/cpu/onnx-cnn');`;
  expect(execFileSync(process.execPath, ['-e', script], { env: {}, encoding: 'utf8' })).toBe('1\n');
});

test('a warp is exact for a quadratic on every instruction set, and marks what lies beyond or was not measured', () => {
  const [columns, rows, h] = [90, 40, Float32Array.of(1, 0.02, 2.3, -0.01, 1, 0.4, 1e-5, 0, 1)];
  const quadratic = (x, y) => (x * x - x * y + 3 * y) / 100;
  const values = new Float32Array(columns * rows).map((_, at) =>
    quadratic(at % columns, Math.floor(at / columns)),
  );
  const from = {
    columns,
    rows,
    values,
    unmeasured: new Uint8Array(columns * rows).with(20 * columns + 50, 1),
  };
  for (const machine of MACHINES) {
    const to = { columns, rows, values: values.slice(), unmeasured: from.unmeasured.slice() };
    const lacking = loadAddon().warp(machine, h, from, to);
    const faults = [...to.values].filter((value, at) => {
      const [x, y, w] = [0, 3, 6].map(
        (k) => h[k] * (at % columns) + h[k + 1] * Math.floor(at / columns) + h[k + 2],
      );
      const [inside, dead] = [
        x / w < columns - 3 && y / w > 1 && y / w < rows - 3,
        Math.round(x / w) === 50 && Math.round(y / w) === 20,
      ];
      if (x / w > columns + 0.01) return !to.unmeasured[at];
      return (
        inside && (Math.abs(value - quadratic(x / w, y / w)) > 1e-3 || to.unmeasured[at] !== Number(dead))
      );
    });
    expect(faults).toEqual([]);
    expect(lacking).toBe(to.unmeasured.filter(Boolean).length);
  }
});

test('a worker thread can be ended in the middle of a kernel, as training ends its simulator', () => {
  const engineFile = join(__dirname, '../../dist/engines/cpu/cpu-engine.js');
  const loop = `const { parentPort, workerData } = require('node:worker_threads');
    const engine = new (require(workerData).CpuEngine)({ threads: 1 });
    const [smooth, volume] = [engine.smoothing([1, 1]), engine.zeros([2, 2, 1])];
    parentPort.postMessage('running');
    for (;;) engine.release(smooth(volume, 0.1, 0.1));`;
  const program = `const { Worker } = require('node:worker_threads');
    const [loop, workerData] = process.argv.slice(1);
    for (let k = 0; k < 4; k++) {
      const worker = new Worker(loop, { eval: true, workerData });
      worker.once('message', () => setTimeout(() => worker.terminate().then(() => console.log('ended')), 20));
    }`;
  const printed = execFileSync(process.execPath, ['-e', program, loop, engineFile], { encoding: 'utf8' });
  expect(printed).toBe('ended\n'.repeat(4));
});
