// Watches every call into the native binding, and works out what each would move or hold on a card.
import { tf } from '../../src/engines/tensorflow/runtime';

/**
 * Operations that have a GPU kernel for float32, and the inputs that it takes from the host's memory (-1 is the
 * last). From TF_GetRegisteredKernelsForOp in the CUDA build of TensorFlow 2.19.1, which answers without a card.
 */
const HOST_INPUTS = {
  ...Object.fromEntries(
    `Abs Add AddN Atan2 BatchMatMulV2 BiasAdd Cast Conv2D Equal Exp Floor Maximum Minimum Mul OnesLike Pack RealDiv
     Relu Rsqrt Sqrt Square Sub ZerosLike`
      .split(/\s+/)
      .map((op) => [op, []]),
  ),
  ConcatV2: [-1],
  ExpandDims: [1],
  Fill: [0],
  GatherV2: [2],
  Pad: [1],
  PadV2: [1, 2],
  Range: [0, 1, 2],
  Reshape: [1],
  ResizeNearestNeighbor: [1],
  ...Object.fromEntries(
    'Project Adjoint Backproject BackprojectAdjoint Combine Smooth'
      .split(' ')
      .map((name) => [`Shortarc${name}`, [0]]),
  ),
  Slice: [1, 2],
  SplitV: [1, 2],
  Sum: [1],
  Transpose: [1],
  UnsortedSegmentSum: [2],
};
/** Any other operation on int32 values runs on the host. */
const TAKE_INDICES = ['GatherV2', 'UnsortedSegmentSum'];
const SHARE_MEMORY = ['Reshape', 'ExpandDims'];

let exhausted;

/** What the binding throws when TensorFlow really has no room: here, for 4 PiB. */
function realOutOfMemory(binding) {
  const shape = binding.createTensor([2], binding.TF_INT32, Int32Array.of(2 ** 25, 2 ** 25));
  const value = binding.createTensor([], binding.TF_FLOAT, Float32Array.of(0));
  try {
    binding.executeOp('Fill', [], [shape, value], 1);
  } catch (error) {
    return error;
  } finally {
    [shape, value].forEach((id) => binding.deleteTensor(id));
  }
}

export async function onCard(work, capacityBytes = Infinity) {
  const backend = tf.backend();
  const real = backend.binding;
  const card = { uploads: [], downloads: 0, misfitReads: 0, hidden: new Set(), peakBytes: 0, refusals: 0 };
  const tensors = new Map();
  let usedBytes = 0;

  function hold(id, dtype, buffer) {
    if (buffer && buffer.users++ === 0) usedBytes += buffer.bytes;
    card.peakBytes = Math.max(card.peakBytes, usedBytes);
    tensors.set(id, { isInt: dtype === real.TF_INT32, buffer });
  }
  function deleteTensor(id) {
    const buffer = tensors.get(id)?.buffer;
    if (buffer && --buffer.users === 0) usedBytes -= buffer.bytes;
    tensors.delete(id);
    real.deleteTensor(id);
  }
  function checkRoom(ids) {
    if (usedBytes <= capacityBytes) return;
    ids.forEach(deleteTensor);
    card.refusals++;
    throw (exhausted ??= realOutOfMemory(real));
  }
  const bufferOf = (shape) => ({ bytes: shape.reduce((a, b) => a * b, 4), users: 0 });

  const watched = {
    deleteTensor,
    // The binding leaves int32 values on the host, and copies all others to the card.
    createTensor(shape, dtype, values) {
      const id = real.createTensor(shape, dtype, values);
      hold(id, dtype, dtype !== real.TF_INT32 && bufferOf(shape));
      if (dtype !== real.TF_INT32) card.uploads.push(values);
      checkRoom([id]);
      return id;
    },
    tensorDataSync(id) {
      const values = real.tensorDataSync(id);
      // The solver reads one value for each of its subsets.
      card[values.length > 4 ? 'downloads' : 'misfitReads']++;
      return values;
    },
    executeOp(op, attributes, ids, count) {
      const inputs = ids.map((id) => tensors.get(id));
      if (!HOST_INPUTS[op]) card.hidden.add(`${op} is not known to run on a GPU`);
      inputs.forEach(({ isInt, buffer }, k) => {
        const fromHost = [k, k - ids.length].some((place) => HOST_INPUTS[op]?.includes(place));
        const onHost = fromHost || (isInt && !TAKE_INDICES.includes(op));
        if (onHost && buffer) card.hidden.add(`${op} reads input ${k} back`);
        if (!fromHost && !buffer) card.hidden.add(`${op} has input ${k} on the host`);
      });
      const outputs = real.executeOp(op, attributes, ids, count);
      for (const { id, dtype, shape } of outputs)
        hold(id, dtype, SHARE_MEMORY.includes(op) ? inputs[0].buffer : bufferOf(shape));
      checkRoom(outputs.map(({ id }) => id));
      return outputs;
    },
  };
  backend.binding = Object.create(real, Object.getOwnPropertyDescriptors(watched));
  try {
    return Object.assign(card, { result: await work(card) });
  } finally {
    backend.binding = real;
  }
}
