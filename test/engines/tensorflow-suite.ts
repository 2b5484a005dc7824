// What the engine must do on any backend. It runs on TensorFlow.js alone, and in test/interop on the binding.
import fc from 'fast-check';
import { plainFraming, weightShapes } from '../../src/engines/cnn';
import { CpuEngine } from '../../src/engines/cpu/cpu-engine';
import { Chunks } from '../../src/engines/tensorflow/chunks';
import { deviceFault } from '../../src/engines/tensorflow/probe';
import { tf } from '../../src/engines/tensorflow/runtime';
import { TensorflowEngine } from '../../src/engines/tensorflow/tensorflow-engine';
import { writeModel } from '../../src/reconstruct/models/model-folder';
import { CONTEXT_CHANNELS, imageNet, weightsOf } from '../../src/reconstruct/network/design';
import { graphOf } from '../../src/reconstruct/format1/graphs';
import { networkShapes } from '../../src/reconstruct/format1/weight-names';
import { Random } from '../../src/support/random';
import { initialNetwork } from '../../src/training/format1/end-to-end';
import { initialWeights } from '../../src/training/random-weights';
import { anyRange, jitter, narrowPaper, smallMultiScale, smallNetwork, tinyScan } from '../support/networks';
import { scratch } from '../support/scratch';
import { byMatrices, eachVector, turned, wobble } from '../support/orbits';
import { lopsided, rms, run } from '../support/scans';
import { adjointGap, applyAll, geometries, noiseOf, relativeGap } from './geometries';

function modelOf(architecture, weights, range = anyRange) {
  const folder = scratch();
  writeModel(folder, { name: 'test', architecture, range }, jitter(weights));
  return [folder];
}

export function multiScaleModel(range = anyRange) {
  const weights = initialWeights(networkShapes(smallMultiScale), new Random(1));
  weights['block0/merge'].values.set([0.2, 0, -0.5, 0.8]);
  return modelOf(smallMultiScale, weights, range);
}

function format2Model() {
  const [folder, { design, weights }] = [scratch(), smallNetwork()];
  writeModel(folder, { name: 'test', design, range: anyRange }, weights);
  return [folder];
}

const MODELS = {
  paper: modelOf(narrowPaper, initialNetwork(narrowPaper, new Random(1))),
  'multi-scale': multiScaleModel(),
  'format 2': format2Model(),
};

/** `kind` is a method, or one of the made-up networks. */
export const job = (kind, beam, engine = 'tensorflow', columns) =>
  run(lopsided, tinyScan(beam, columns), kind in MODELS ? 'network' : kind, {
    modelDirs: MODELS[kind],
    engine,
    withAnalytic: true,
  });

export function within(engine, work) {
  try {
    return work(engine);
  } finally {
    engine.close();
  }
}

export const noiseOn = (engine, shape, seed = 1) => engine.upload(noiseOf(shape, seed), shape);
export const tensorCount = () => [tf.memory().numTensors, tf.memory().numBytes, tf.backend().numDataIds()];

export function engineSuite({ randomGeometries, largest = 12, jobs, repeated }) {
  test("its operators are adjoint and equal the cpu engine's", () => {
    fc.assert(
      fc.property(fc.oneof(geometries(12), geometries(largest)), (geometry) => {
        const result = applyAll(new TensorflowEngine(), geometry);
        expect(adjointGap(result)).toBeLessThan(1e-4);
        applyAll(new CpuEngine(), geometry).outputs.forEach((values, k) => {
          expect(relativeGap(values, result.outputs[k])).toBeLessThan(1e-4);
        });
      }),
      { seed: 2, numRuns: randomGeometries },
    );
  });

  test.each([1, 2 ** 15, 2 ** 26])(
    "its filter, transforms and differences equal the cpu engine's in chunks of %d bytes",
    (chunkBytes) => {
      const apply = (engine) => {
        const volume = noiseOn(engine, [5, 7, 9]);
        const { forward, inverse } = engine.fourier(5, 7);
        return engine.download(
          engine.columnFilter(noiseOf([7], 3))(volume),
          forward(volume),
          inverse(noiseOn(engine, [8, 8, 18], 4)),
          engine.smoothing([1, 0.8, 0.5])(volume, 0.1, 0.08),
          engine.smoothing([0.7, 1])(volume, 0.1, 0.08),
          // Long enough for the cpu engine to take a line in pieces.
          engine.smoothing([1, 0.8, 0.5])(noiseOn(engine, [3, 23, 150]), 0.1, 0.08),
          engine.pickViews(volume, [4, 0, 2]),
        );
      };
      const outputs = within(new TensorflowEngine(chunkBytes), apply);
      within(new CpuEngine(), apply).forEach((values, k) => {
        expect(outputs[k]).toHaveLength(values.length);
        expect(relativeGap(values, outputs[k])).toBeLessThan(1e-5);
      });
    },
  );

  // The cpu engine drops dead units, joins and widens layers, batches small frames and runs large ones apart.
  test.each([
    [0, 16, 3],
    [5, 8, 19],
    [18, 16, 1],
    [34, 8, 2],
    [18, 1400, 2],
  ])(
    "its CNN equals the cpu engine's with %d live units, on %d pixels across and %d slices",
    async (live, width, slices) => {
      const graph = graphOf({ image: { kind: 'multi-scale', widths: [3, 34] } }, 'image');
      const weights = jitter(initialWeights(weightShapes(graph), new Random(1)));
      for (const role of ['kernel', 'bias'])
        weights[`encode1a/${role}`].values.forEach(
          (_, at, values) => (7 * at) % 34 >= live && (values[at] = 0),
        );
      // A unit with no kernel still fires on its bias.
      if (live) weights['encode1a/bias'].values[29] = 0.5;
      const framing = {
        ...plainFraming(12, width),
        context: noiseOf([3, width / 4, graph.contextChannels], 4),
      };
      const outputs = [];
      for (const engine of [new CpuEngine(), new TensorflowEngine()]) {
        const [a, b, c] = [1, 2, 3].map((seed) => noiseOn(engine, [12, width, slices], seed));
        const channels = [
          [[1, a]],
          [[0.5, b]],
          [
            [2, a],
            [-1, c],
          ],
        ];
        outputs.push(...engine.download(await (await engine.cnn(graph, weights))(channels, framing)));
        engine.close();
      }
      expect(rms(outputs[0])).toBeGreaterThan(0.01);
      expect(relativeGap(outputs[0], outputs[1])).toBeLessThan(1e-5);
    },
  );

  test.each([1, 2 ** 26])("its U-Net equals the cpu engine's in chunks of %d bytes", (chunkBytes) => {
    const { design, weights } = smallNetwork();
    const net = imageNet(design);
    const places = Int32Array.from({ length: 6 * 7 }, (_, pixel) => 12 * (pixel % 7) + Math.floor(pixel / 7));
    const framing = { height: 8, width: 12, places, context: noiseOf([2, 3, CONTEXT_CHANNELS], 4) };
    const apply = (engine) => {
      const [a, b] = [1, 2].map((seed) => noiseOn(engine, [6, 7, 3], seed));
      const channels = [
        [[1, a]],
        [[0.5, b]],
        [
          [2, a],
          [-1, b],
        ],
      ];
      return engine.download(...engine.convNet(net, weightsOf(net, weights))(channels, framing));
    };
    const [wanted, found] = [within(new CpuEngine(), apply), within(new TensorflowEngine(chunkBytes), apply)];
    expect(rms(wanted[0], wanted[1])).toBeGreaterThan(0.01);
    for (const output of [0, 1]) expect(relativeGap(wanted[output], found[output])).toBeLessThan(1e-5);
  });

  test.each(jobs)('the engines agree within 1 HU: %s, %s beam', async (kind, beam) => {
    const [cpu, tensorflow] = [await job(kind, beam, 'cpu'), await job(kind, beam)];
    expect([cpu.report.engine, tensorflow.report.engine]).toEqual(['cpu', 'tensorflow']);
    expect(Math.max(...cpu.volume.hu)).toBeGreaterThan(-200);
    expect(rms(cpu.volume.hu, tensorflow.volume.hu)).toBeLessThan(1);
    const plain = await job('analytic', beam, 'cpu');
    expect(rms(plain.volume.hu, (tensorflow.analytic ?? tensorflow.volume).hu)).toBeLessThan(0.1);
  });

  test('the engines agree on a tilted orbit that wobbles', async () => {
    const tilt = (view, angleDeg) => eachVector(wobble(view, angleDeg), (vector) => turned(vector, 0, 12));
    const scan = byMatrices(tinyScan('cone'), tilt);
    const [cpu, tensorflow] = [
      await run(lopsided, scan, 'tv', { tvIterations: 5 }),
      await run(lopsided, scan, 'tv', { tvIterations: 5, engine: 'tensorflow' }),
    ];
    expect(Math.max(...cpu.volume.hu)).toBeGreaterThan(-200);
    expect(rms(cpu.volume.hu, tensorflow.volume.hu)).toBeLessThan(0.1);
  });

  test('the tensor count stays flat over 20 jobs', async () => {
    const before = tensorCount();
    for (let k = 0; k < 20; k++) {
      await job(repeated[k % repeated.length], k % 2 ? 'fan' : 'cone');
      expect(tensorCount()).toEqual(before);
    }
  });

  test('an array that is uploaded twice can be released once and still be used', () => {
    const values = Float32Array.of(1, 2, 3);
    const read = within(new TensorflowEngine(), (engine) => {
      const [first, second] = [engine.upload(values, [3, 1, 1]), engine.upload(values, [1, 3, 1])];
      engine.release(first);
      return engine.download(engine.multiply(second, engine.upload(values, [1, 3, 1])));
    });
    expect([...read[0]]).toEqual([1, 4, 9]);
  });

  test.each([
    'Invalid TF_Status: 8\nMessage: OOM when allocating tensor with shape[10]',
    'Invalid TF_Status: 13\nMessage: Dst tensor is not initialized.',
    'Invalid TF_Status: 5\nMessage: No algorithm worked!',
  ])('smaller chunks are tried after %j', (message) => {
    const piece = (room) => (first, length) => {
      if (length > room) throw new Error(message);
      return tf.range(first, first + length);
    };
    const work = { count: 10, cost: 100 };
    tf.tidy(() => {
      expect([...new Chunks(2 ** 20).concat(work, piece(3)).dataSync()]).toEqual([
        0, 1, 2, 3, 4, 5, 6, 7, 8, 9,
      ]);
      expect(() => new Chunks(2 ** 20).concat(work, piece(0))).toThrow(message);
    });
  });

  test('another fault is not tried again', () => {
    const piece = jest.fn(() => {
      throw new Error('Invalid TF_Status: 3\nMessage: Incompatible shapes');
    });
    expect(() => new Chunks(2 ** 20).concat({ count: 10, cost: 100 }, piece)).toThrow('Incompatible');
    expect(piece).toHaveBeenCalledTimes(1);
  });

  test('a sound device passes the probe', () => {
    expect(deviceFault()).toBeUndefined();
  });
}
