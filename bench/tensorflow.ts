// What the network's 256³ job asks of a card, counted on TensorFlow's CPU device. A costly operation is run once
// for each shape, and gives zeros after that. The misfit is made to fall, so that no run of the solver ends early.
import { wholeTensorBytes } from '../dist/engines/tensorflow/memory';
import { problemOf } from '../dist/reconstruct/prepare/problem';
import { reconstruct } from '../dist/reconstruct/reconstruct';
import { MOST_SUBSETS } from '../dist/reconstruct/network/merge';
import { chestScan } from '../dist/simulation/chest-scan';
import type { Row } from './rows';

const [MOST_LAUNCHES, MOST_BYTES] = [5000, 1e12];
/** These share their input's memory. */
const NO_LAUNCH = ['Reshape', 'ExpandDims'];
const COSTLY = /^(Shortarc|Conv2D|BatchMatMul)/;

interface Made {
  id: number;
  shape: number[];
}
interface Binding {
  TF_INT32: number;
  TF_FLOAT: number;
  createTensor(shape: number[], ...rest: unknown[]): number;
  deleteTensor(id: number): void;
  tensorDataSync(id: number): Float32Array;
  executeOp(name: string, attributes: unknown[], inputs: number[], count: number): Made[];
}
type Part = 'cnn' | 'rest';

export async function* tensorflowRows(): AsyncGenerator<Row> {
  const { tf } = await import('../dist/engines/tensorflow/runtime.js');
  const { TensorflowEngine } = await import('../dist/engines/tensorflow/tensorflow-engine.js');
  const backend = tf.backend() as unknown as { binding: Binding };
  const real = backend.binding;
  const sizes = new Map<number, number>();
  const counts = { cnn: { launches: 0, bytes: 0, flops: 0 }, rest: { launches: 0, bytes: 0, flops: 0 } };
  const own: Record<string, number> = {};
  let [part, peakBytes, rounds, tapBytes]: [Part, number, number, number] = ['rest', 0, 0, 0];

  const bytesOf = (shape: number[]): number => shape.reduce((product, length) => product * length, 4);
  const shapes = new Map<string, number[]>();
  const execute: Binding['executeOp'] = (name, attributes, inputs, count) => {
    const key = JSON.stringify([name, attributes, inputs.map((id) => sizes.get(id))]);
    const shape = shapes.get(key);
    if (!shape) {
      const outputs = real.executeOp(name, attributes, inputs, count);
      if (COSTLY.test(name)) shapes.set(key, outputs[0].shape);
      return outputs;
    }
    const given = [
      real.createTensor([shape.length], real.TF_INT32, Int32Array.from(shape)),
      real.createTensor([], real.TF_FLOAT, Float32Array.of(0)),
    ];
    const zeros = real.executeOp('Fill', [], given, 1);
    given.forEach((id) => real.deleteTensor(id));
    return zeros;
  };
  const watched: Partial<Binding> = {
    createTensor(shape, ...rest) {
      const id = real.createTensor(shape, ...rest);
      sizes.set(id, bytesOf(shape));
      return id;
    },
    tensorDataSync(id) {
      const values = real.tensorDataSync(id);
      return values.length <= MOST_SUBSETS ? values.fill(1 / ++rounds) : values;
    },
    deleteTensor: (id) => void (sizes.delete(id), real.deleteTensor(id)),
    executeOp(name, attributes, inputs, count) {
      const outputs = execute(name, attributes, inputs, count);
      for (const { id, shape } of outputs) sizes.set(id, bytesOf(shape));
      if (NO_LAUNCH.includes(name)) return outputs;
      // A slice reads only what it gives.
      const touched = [
        ...(name === 'Slice' ? outputs.map(({ id }) => id) : inputs),
        ...outputs.map(({ id }) => id),
      ];
      counts[part].launches++;
      counts[part].bytes += touched.reduce((sum, id) => sum + (sizes.get(id) ?? 0), 0);
      if (name === 'Conv2D')
        counts[part].flops += (2 * bytesOf(outputs[0].shape.slice(0, -1)) * (sizes.get(inputs[1]) ?? 0)) / 16;
      if (name.startsWith('Shortarc')) own[name.slice(8)] = (own[name.slice(8)] ?? 0) + 1;
      // A ray takes four voxels in each slab, and every adjoint follows a projection of its size.
      if (name === 'ShortarcAdjoint') tapBytes += 2 * 4 * outputs[0].shape[0] * (sizes.get(inputs[3]) ?? 0);
      peakBytes = Math.max(peakBytes, tf.memory().numBytes);
      return outputs;
    },
  };
  backend.binding = Object.create(real, Object.getOwnPropertyDescriptors(watched)) as Binding;
  const { convNet } = TensorflowEngine.prototype;
  TensorflowEngine.prototype.convNet = function (...given) {
    const run = convNet.apply(this, given);
    return (...inputs) => {
      part = 'cnn';
      const outputs = run(...inputs);
      part = 'rest';
      return outputs;
    };
  };

  const { scan, lines: values } = chestScan(256, 256, 200);
  const options = { engine: 'tensorflow', model: 'general' } as const;
  const { report } = await reconstruct({ scan, values, quantity: 'lineIntegral' }, options);
  [backend.binding, TensorflowEngine.prototype.convNet] = [real, convNet];

  const { rest, cnn: inCnn } = counts;
  const gb = (bytes: number): string => `${(bytes / 1e9).toFixed(1)} GB`;
  const work = `${report.model} on 256³`;
  yield {
    work: `${work}: launches outside the CNN`,
    ours: String(rest.launches),
    against: `ours among them: ${JSON.stringify(own)}`,
    result: `${inCnn.launches} in the CNN, in the CPU device's thin slabs`,
    target: MOST_LAUNCHES,
    met: rest.launches < MOST_LAUNCHES,
  };
  yield {
    work: 'Bytes of all inputs and outputs',
    ours: gb(rest.bytes + inCnn.bytes),
    against: `${gb(rest.bytes)} outside the CNN, and ${gb(tapBytes)} more in the projector with no cache`,
    result: `${(inCnn.flops / 1e12).toFixed(2)} TFLOP of convolutions`,
    target: gb(MOST_BYTES),
    met: rest.bytes + inCnn.bytes < MOST_BYTES,
  };
  const { geometry } = problemOf(scan, values, scan.waterPerMm ?? 1, scan.volume);
  const estimate = wholeTensorBytes({ method: 'network', geometry, masked: false });
  yield {
    work: 'Peak of the live tensors',
    ours: gb(peakBytes),
    against: `the estimate, ${gb(estimate)}`,
    result: `a working grid of ${geometry.grid.size.join(' x ')}`,
    target: 'under the estimate',
    met: peakBytes <= estimate,
  };
}
