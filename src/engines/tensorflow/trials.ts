/** Runs both engines on small made-up scans: to see that they agree, and which is faster. */
import { type Geometry, type Shape, sinogramShape, sizeOf, volumeShape } from '../../geometry/geometry';
import { Random } from '../../support/random';
import { dot } from '../../support/statistics';
import { CpuEngine } from '../cpu/cpu-engine';
import type { Engine, Tensor } from '../engine';
import { hostOperators } from './host-operators';
import type { OperationName } from './operations';
import { ScanKernels } from './projector';
import { tf } from './runtime';
import { TensorflowEngine } from './tensorflow-engine';

/** Of the root mean square. */
export const KERNEL_TOLERANCE = 1e-4;

const [ARC_DEG, MAGNIFICATION] = [150, 1.5];
const RACE = { width: 128, slices: 64, views: 32, steps: 5 };

/** With voxels of 1 mm. A cone has a flat detector, and a fan an arc. */
function madeUpScan(beam: Geometry['beam'], width: number, slices: number, views: number): Geometry {
  const [columns, rows] = [width, slices].map((length) => Math.round(MAGNIFICATION * length));
  const toAxisMm = beam === 'parallel' ? 1 : 4 * width;
  return {
    beam,
    poses: Array.from({ length: views }, (_, view) => ({
      angleDeg: (ARC_DEG * view) / views,
      toAxisMm,
      toDetectorMm: beam === 'parallel' ? 1 : MAGNIFICATION * toAxisMm,
      heightMm: 0,
      columnOffsetMm: 0.3,
      rowOffsetMm: 0,
    })),
    detector: {
      shape: beam === 'fan' ? 'arc' : 'flat',
      columns,
      rows: beam === 'cone' ? rows : slices,
      columnPitchMm: 1,
      rowPitchMm: 1,
    },
    grid: { size: [width, width, slices], voxelMm: [1, 1, 1] },
  };
}

function noise(shape: Shape, seed: number): Float32Array {
  const random = new Random(seed);
  return new Float32Array(sizeOf(shape)).map(() => random.uniform(-1, 1));
}

function within<T extends Tensor, Result>(engine: Engine<T>, work: (engine: Engine<T>) => Result): Result {
  try {
    return work(engine);
  } finally {
    engine.close();
  }
}

type Outputs = Partial<Record<OperationName, Float32Array>>;

function outputsOf<T extends Tensor>(engine: Engine<T>, geometry: Geometry): Outputs {
  const [ny, nx, nz] = volumeShape(geometry);
  const shapes: Shape[] = [[ny, nx, nz], [ny, nx, nz], sinogramShape(geometry)];
  const [volume, other, sinogram] = shapes.map((shape, k) => engine.upload(noise(shape, k), shape));
  const { project, adjoint, backproject } = engine.projector(geometry);
  const outputs = Object.entries({
    Project: project(volume),
    Adjoint: adjoint(sinogram),
    Backproject: backproject(sinogram),
    Combine: engine.combine([
      [2, volume],
      [-3, other],
    ]),
    Smooth: engine.smoothing([1, 0.8, 0.5])(volume, 0.1, 0.08),
  });
  const values = engine.download(...outputs.map(([, tensor]) => tensor));
  return Object.fromEntries(outputs.map(([name], k) => [name, values[k]]));
}

function relativeGap(right: Float32Array, found: Float32Array): number {
  const errors = right.map((value, at) => value - found[at]);
  return Math.sqrt(dot(errors, errors) / dot(right, right));
}

/** How far each operation is from the cpu engine at worst. The scans give a card teams of 32, 4 and 1 threads. */
export function kernelDifferences(): Record<string, number> {
  const scans = [
    madeUpScan('cone', 14, 70, 7),
    madeUpScan('fan', 21, 3, 9),
    madeUpScan('parallel', 18, 1, 9),
  ];
  const worst: Record<string, number> = {};
  for (const geometry of scans) {
    const right = within(new CpuEngine(), (engine) => outputsOf(engine, geometry));
    const found = within(new TensorflowEngine(), (engine) => outputsOf(engine, geometry));
    tf.tidy(() => {
      const volume = tf.tensor(noise(volumeShape(geometry), 0), [...volumeShape(geometry)]);
      [right.BackprojectAdjoint, found.BackprojectAdjoint] = [
        hostOperators(geometry),
        new ScanKernels(geometry),
      ].map((operators) => operators.backprojectAdjoint(volume).dataSync<'float32'>());
    });
    for (const [name, values] of Object.entries(right))
      worst[name] = Math.max(
        worst[name] ?? 0,
        relativeGap(values, found[name as OperationName] as Float32Array),
      );
  }
  return worst;
}

/** A few of the solver's steps and the transfer of their result. The first round, which starts things up, is not timed. */
function secondsOn<T extends Tensor>(engine: Engine<T>): number {
  const geometry = madeUpScan('cone', RACE.width, RACE.slices, RACE.views);
  const measured = engine.upload(noise(sinogramShape(geometry), 0), sinogramShape(geometry));
  const taps = new Float32Array(geometry.detector.columns).map((_, k) => (k ? -(k % 2) / k ** 2 : 2.5));
  const descend = engine.projector(geometry).descent({ measured, taps });
  const smooth = engine.smoothing([1, 1, 1]);
  const time = (steps: number): number => {
    const startMs = performance.now();
    let volume = engine.zeros(volumeShape(geometry));
    for (let step = 0; step < steps; step++) {
      const before = volume;
      volume = engine.scope(() => smooth(descend([[1, before]], 1e-3, 0), 0.08, 0.01));
      engine.release(before);
    }
    engine.download(volume);
    return Math.round(1000 * (performance.now() - startMs)) / 1e6;
  };
  time(1);
  return time(RACE.steps);
}

let raced: Record<'cpu' | 'tensorflow', number> | undefined;

/** The seconds that each engine takes. A process races them once, so that all its jobs go the same way. */
export function raceEngines(): Record<'cpu' | 'tensorflow', number> {
  return (raced ??= {
    cpu: within(new CpuEngine(), secondsOn),
    tensorflow: within(new TensorflowEngine(), secondsOn),
  });
}
