import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { tf } from '../../src/engines/tensorflow/runtime';
import { DataSteps } from '../../src/reconstruct/format1/data-steps';
import { canonicalFraming, samplingAt } from '../../src/reconstruct/format1/framing';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { survival, surviving } from '../../src/training/format1/surviving-error';
import { acquire, lopsided, rms, scanOf, span } from '../support/scans';

const SIZE = 64;
const wave = (u, v) =>
  Float32Array.from({ length: SIZE * SIZE }, (_, at) =>
    Math.cos(1 + (2 * Math.PI * (u * (at % SIZE) + v * Math.floor(at / SIZE))) / SIZE),
  );
const filtered = (values, shares) => surviving(tf.tensor(values, [1, SIZE, SIZE]), shares).dataSync();

test('the filter scales each wave by its share, and shifts none', () => {
  const shares = survival(SIZE, [{ middleRad: 0.5, missingRad: 0.8, viewGapVoxels: 1 }], 0.09);
  for (const [u, v] of [
    [5, 9],
    [-5, 9],
    [0, 4],
    [11, 0],
  ]) {
    const share = shares[v * SIZE + ((u + SIZE) % SIZE)];
    const scaled = wave(u, v).map((value) => share * value);
    expect(rms(filtered(wave(u, v), shares), scaled)).toBeLessThan(1e-4);
  }
  expect(shares[9 * SIZE + 5]).toBeCloseTo(1);
  expect(shares[9 * SIZE + SIZE - 5]).toBeCloseTo(0.3, 1);
});

test.each([10, 75, 200, 310])('it agrees with the data steps on 120 degrees from %d', (startDeg) => {
  const volume = { size: [SIZE, SIZE, 1], voxelMm: [5, 5, 5] };
  const detector = { columns: 120, columnPitchMm: 4, rows: 1, rowPitchMm: 5 };
  const { scan, values } = acquire(
    lopsided,
    scanOf('parallel', span(startDeg, startDeg + 120, 120), detector, { volume }),
  );
  const posed = problemOf(scan, values, scan.waterPerMm, volume);
  // Around a level of 2, so that no step meets the floor at 0.
  const engine = new CpuEngine();
  const upload = (image) =>
    engine.upload(
      image.map((value) => 2 + value),
      [SIZE, SIZE, 1],
    );
  const sinogram = engine.projector(posed.geometry).project(upload(new Float32Array(SIZE * SIZE))).data;
  const steps = new DataSteps(engine, { ...posed, sinogram }, { steps: 9, viewsPerStep: 40, settle: 0 });
  const { places, context } = canonicalFraming(posed, 16);
  const shares = survival(SIZE, [samplingAt(context, 0)], 0);

  const kept = [
    [10, 0],
    [9, 5],
    [5, 9],
    [0, 10],
    [-5, 9],
    [-9, 5],
  ].map(([u, v]) => {
    const framed = wave(u, v);
    const left = steps.descend(upload(Float32Array.from(places, (place) => framed[place]))).data;
    return [rms(left.map((value) => value - 2)) / rms(framed), rms(filtered(framed, shares)) / rms(framed)];
  });
  expect(Math.max(...kept.map(([really]) => really))).toBeGreaterThan(0.85);
  for (const [really, foreseen] of kept) expect(Math.abs(really - foreseen)).toBeLessThan(0.3);
});
