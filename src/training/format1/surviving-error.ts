/**
 * The part of an error that the data steps leave: the missing wedge, what falls between sparse views, and the
 * finest detail. Trained on that part alone, a CNN may correct an artefact just where it sees one, and leave it to
 * the data steps to carry the correction along the streak.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { linear } from '../../engines/tensorflow/linear';
import { tf } from '../../engines/tensorflow/runtime';
import type { Sampling } from '../../reconstruct/format1/framing';

/** In cycles a voxel. The data steps make no headway beyond this. */
const FINEST = 0.62;
/** A mean chord is shorter than the grid, which widens what each view tells. */
const VIEW_REACH = 1.25;
/** A narrower wedge than this closes by itself. */
const NARROW_RAD = 0.2;

interface Plane {
  cycles: Float32Array;
  /** The beam that measures each frequency. */
  beamRad: Float32Array;
  /** The Hartley transform, and the same for negated frequencies. */
  bases: Float32Array[];
}

const planes = new Map<number, Plane>();

/**
 * The share of an error's amplitude that survives at each frequency of a square crop, in the order of a DFT.
 * A fan's wedge varies across the crop, so several places are averaged. No frequency keeps less power than `floor`.
 */
export function survival(size: number, places: readonly Sampling[], floor: number): Float32Array {
  const { cycles, beamRad } = planeOf(size);
  const wedge = new Float32Array(size * size);
  for (const { middleRad, missingRad } of places) {
    const weight = Math.min(1, missingRad / NARROW_RAD) / places.length;
    for (let at = 0; at < wedge.length; at++) {
      const turns = (beamRad[at] - middleRad) / Math.PI;
      const insideRad = missingRad / 2 - Math.PI * Math.abs(turns - Math.floor(turns) - 0.5);
      wedge[at] += weight * Math.min(1, Math.max(0, 0.5 + (insideRad * cycles[at] * size) / 2));
    }
  }
  const denseCycles = VIEW_REACH / places[0].viewGapVoxels;
  for (let at = 0; at < wedge.length; at++) {
    const fine = Math.min(1, (cycles[at] * cycles[at]) / FINEST ** 2);
    const removed = (1 - wedge[at]) * Math.min(1, denseCycles / cycles[at]) * (1 - fine * fine);
    wedge[at] = Math.sqrt(1 - (1 - floor) * removed);
  }
  return wedge;
}

/** Filters `[count, size, size]` by each crop's `survival`. TensorFlow.js has no 2-D FFT, so it uses matrices. */
export function surviving(error: Tensor, shares: Float32Array): Tensor {
  const size = error.shape[1] ?? 0;
  // A product of two Hartley waves holds the frequencies (u, v) and (u, -v), which the wedge treats differently.
  const [even, odd] = [new Float32Array(shares.length), new Float32Array(shares.length)];
  for (let row = 0; row < shares.length; row += size) {
    for (let column = 0; column < size; column++) {
      const [own, mirrored] = [shares[row + column], shares[row + (column && size - column)]];
      even[row + column] = (mirrored + own) / 2;
      odd[row + column] = (mirrored - own) / 2;
    }
  }
  const filter = (input: Tensor): Tensor => {
    const [basis, negated] = planeOf(size).bases.map((values) => tf.tensor2d(values, [size, size]));
    const spectrum = tf.add(
      tf.mul(alongBoth(input, basis), tf.tensor(even, error.shape)),
      tf.mul(alongBoth(input, negated), tf.tensor(odd, error.shape)),
    );
    return alongBoth(spectrum, basis);
  };
  return linear(filter, filter)(error);
}

/** Multiplies the rows and then the columns of `[count, size, size]` by a symmetric matrix. */
export function alongBoth(input: Tensor, matrix: Tensor): Tensor {
  const alongRowsAndTurn = (planes: Tensor): Tensor =>
    tf.transpose(
      tf.reshape(tf.matMul(tf.reshape(planes, [-1, matrix.shape[0]]), matrix), input.shape),
      [0, 2, 1],
    );
  return alongRowsAndTurn(alongRowsAndTurn(input));
}

function planeOf(size: number): Plane {
  const table = (of: (row: number, column: number) => number): Float32Array =>
    Float32Array.from({ length: size * size }, (_, at) => of(Math.floor(at / size), at % size));
  const signed = (index: number): number => index / size - Math.round(index / size);
  const plane = planes.get(size) ?? {
    // The highest frequency has no sign, so it must not depend on the direction.
    cycles: table((row, column) =>
      2 * row === size || 2 * column === size ? 1 : Math.hypot(signed(row), signed(column)),
    ),
    beamRad: table((row, column) => Math.atan2(-signed(row), signed(column))),
    bases: [1, -1].map((sign) =>
      table((row, column) => {
        const phase = (2 * Math.PI * row * column) / size;
        return (Math.cos(phase) + sign * Math.sin(phase)) / Math.sqrt(size);
      }),
    ),
  };
  planes.set(size, plane);
  return plane;
}
