// Needs the native binding: npm run build:tensorflow.
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeCtSeries } from '../../src/dicom/ct-writer';
import { plainFraming, weightShapes } from '../../src/engines/cnn';
import { wholeTensorBytes } from '../../src/engines/tensorflow/memory';
import { DEVICE, HAS_OPERATIONS, tf } from '../../src/engines/tensorflow/runtime';
import { TensorflowEngine } from '../../src/engines/tensorflow/tensorflow-engine';
import { sinogramShape, volumeShape } from '../../src/geometry/geometry';
import { gantryOf } from '../../src/geometry/orbit';
import { PAPER_ARCHITECTURE } from '../../src/reconstruct/format1/architecture';
import { graphOf } from '../../src/reconstruct/format1/graphs';
import { problemOf } from '../../src/reconstruct/prepare/problem';
import { Random } from '../../src/support/random';
import { initialWeights } from '../../src/training/random-weights';
import { engineSuite, job, multiScaleModel, noiseOn, tensorCount, within } from '../engines/tensorflow-suite';
import { anyRange, smallMultiScale, syntheticCt, tinyScan } from '../support/networks';
import { scratch } from '../support/scratch';
import { acquire, lopsided, rms, run, scanOf, span } from '../support/scans';
import { gradientRatios, lossesOver } from '../format1/paper-checks';
import { onCard } from './tensorflow-card';

const MIB = 2 ** 20;

const shortarc = (...args) =>
  execFileSync(process.execPath, [join(__dirname, '../../dist/cli/main.js'), ...args], {
    encoding: 'utf8',
    stdio: 'pipe',
  });

let mockFreeBytes = Infinity;
jest.mock('../../src/engines/tensorflow/runtime', () => ({
  ...jest.requireActual('../../src/engines/tensorflow/runtime'),
  freeBytes: () => mockFreeBytes,
}));
afterEach(() => (mockFreeBytes = Infinity));

test('the binding and our operations are in use', () => {
  expect([DEVICE !== 'javascript', HAS_OPERATIONS]).toEqual([true, true]);
});

engineSuite({
  randomGeometries: 40,
  largest: 70,
  jobs: [
    ['analytic', 'fan'],
    ['analytic', 'cone'],
    ['tv', 'cone'],
    ['paper', 'parallel'],
    ['paper', 'cone'],
    ['multi-scale', 'fan'],
    ['multi-scale', 'cone'],
    ['format 2', 'fan'],
    ['format 2', 'cone'],
  ],
  repeated: ['analytic', 'paper', 'multi-scale', 'format 2', 'tv'],
});

describe('what a card would move and hold', () => {
  const geometryOf = (scan) => ({ ...gantryOf(scan), grid: scan.volume });

  /** Each of the engine's chunked operators, on an input that is small beside its intermediate tensors. */
  async function operatorsOf(engine, geometry) {
    const [volume, sinogram] = [volumeShape, sinogramShape].map((shape) => noiseOn(engine, shape(geometry)));
    const { project, adjoint, backproject } = engine.projector(geometry);
    const filter = engine.columnFilter(new Float32Array(geometry.detector.columns).fill(1));
    const { forward, inverse } = engine.fourier(...volume.shape);
    const graph = graphOf({ image: { ...PAPER_ARCHITECTURE.image, width: 32, kernel: 1 } }, 'image');
    const cnn = await engine.cnn(graph, initialWeights(weightShapes(graph), new Random(1)));
    const framing = plainFraming(...volume.shape);
    return [
      () => project(volume),
      () => adjoint(sinogram),
      () => backproject(sinogram),
      () => filter(sinogram),
      () => engine.scope(() => inverse(forward(volume))),
      () => cnn([[[1, volume]]], framing),
    ];
  }

  async function eachOperator(chunkBytes, geometry, use) {
    const engine = new TensorflowEngine(chunkBytes);
    try {
      for (const operator of await operatorsOf(engine, geometry))
        await use(async () => engine.release(await operator()));
    } finally {
      engine.close();
    }
  }

  test('the watch sees transfers that TensorFlow.js hides', async () => {
    const { hidden, downloads } = await onCard(() =>
      tf.tidy(() => {
        const indices = tf.cast(tf.pad(tf.range(0, 3), [[1, 1]]), 'int32');
        tf.gather(tf.ones([9]), tf.add(indices, indices));
      }),
    );
    expect(downloads).toBe(1);
    expect([...hidden]).toEqual(
      expect.arrayContaining([
        'Range reads input 0 back',
        'PadV2 reads input 2 back',
        'Add reads input 0 back',
      ]),
    );
  });

  // Once for the data term, and once for each FBP: the start, and the analytic volume beside the result.
  // The FBPs of a truncated scan get wider lines, which are not counted here.
  test.each([
    ['analytic', 'cone', 16, 1, 1],
    ['tv', 'fan', 16, 3, 2],
    ['paper', 'cone', 16, 3, 2],
    ['multi-scale', 'cone', 16, 3, 2],
    ['multi-scale', 'fan', 8, 1, 2],
    ['format 2', 'cone', 16, 3, 3],
  ])(
    '%s, %s beam, %d columns: %d copies of the projections go up, and %d downloads are all that comes back',
    async (kind, beam, columns, copies, wanted) => {
      const { scan, values } = acquire(lopsided, tinyScan(beam, columns));
      const { sinogram, truncated } = problemOf(scan, values, scan.waterPerMm, scan.volume);
      expect(truncated).toBe(columns === 8);
      const measured = new Set(sinogram);
      const { uploads, downloads, misfitReads, hidden } = await onCard(() =>
        job(kind, beam, 'tensorflow', columns),
      );
      expect([downloads, ...hidden]).toEqual([wanted]);
      expect(misfitReads > 0).toBe(['tv', 'format 2'].includes(kind));
      const projections = uploads.filter(
        (array) => array.some(Boolean) && array.every((mm) => measured.has(mm)),
      );
      expect(projections.reduce((sum, { length }) => sum + length, 0)).toBe(copies * sinogram.length);
    },
  );

  test('once an operator has run, nothing crosses when it runs again', async () => {
    const { hidden, downloads, misfitReads } = await onCard(({ uploads }) =>
      eachOperator(
        2 ** 18,
        geometryOf(
          scanOf('cone', span(0, 150, 8), { shape: 'arc', columns: 20 }, { volume: tinyScan('cone').volume }),
        ),
        async (apply) => {
          await apply();
          const { length } = uploads;
          await apply();
          expect(uploads).toHaveLength(length);
        },
      ),
    );
    expect([downloads + misfitReads, ...hidden]).toEqual([0]);
  });

  test.each(['fan', 'cone'])('chunks keep to their budget: %s beam', async (beam) => {
    const geometry = geometryOf(
      scanOf(
        beam,
        span(0, 150, 30),
        { columns: 40, rows: 16 },
        { volume: { size: [32, 32, 16], voxelMm: [3, 3, 3] } },
      ),
    );
    const peakBytes = async (chunkBytes) =>
      (await onCard(() => eachOperator(chunkBytes, geometry, (apply) => apply()))).peakBytes;
    // The inputs, results and weights come to under 2 MiB.
    expect(await peakBytes(8 * MIB)).toBeLessThan(10 * MIB);
    expect(await peakBytes(1024 * MIB)).toBeGreaterThan(20 * MIB);
  });

  test('a job that runs out of memory goes on in smaller chunks, to the same result', async () => {
    const before = tensorCount();
    const roomy = await onCard(() => job('multi-scale', 'cone'));
    const tight = await onCard(() => job('multi-scale', 'cone'), roomy.peakBytes / 4);
    expect([roomy.refusals, tight.refusals > 0]).toEqual([0, true]);
    expect(rms(roomy.result.volume.hu, tight.result.volume.hu)).toBeLessThan(0.01);
    expect(tensorCount()).toEqual(before);
  });

  const fdk = (options = {}) =>
    run(lopsided, tinyScan('cone'), 'analytic', { engine: 'tensorflow', ...options });

  test.each([
    ['is estimated not to fit', /needs about/, (options) => ((mockFreeBytes = 100 * MIB), fdk(options))],
    ['runs out of memory', /ran out/, async (options) => (await onCard(() => fdk(options), 4096)).result],
  ])(
    'a job that %s runs on the processor and says so, or fails if a card is required',
    async (_, why, start) => {
      const before = tensorCount();
      const { report } = await start({});
      expect(report).toMatchObject({ engine: 'cpu', assumptions: [expect.stringMatching(why)] });
      await expect(start({ requireGpu: true })).rejects.toMatchObject({
        code: 'limit-exceeded',
        message: expect.stringMatching(why),
      });
      expect(tensorCount()).toEqual(before);
    },
  );

  test.each(['analytic', 'tv'])(
    'the estimate of memory holds the peak of %s, and not by far',
    async (method) => {
      const scan = scanOf(
        'cone',
        span(0, 200, 60),
        { rows: 32 },
        { volume: { size: [64, 64, 24], voxelMm: [3, 3, 3] } },
      );
      const { geometry } = problemOf(scan, acquire(lopsided, scan).values, scan.waterPerMm, scan.volume);
      const { peakBytes } = await onCard(() =>
        run(lopsided, scan, method, { engine: 'tensorflow', tvIterations: 3, withAnalytic: true }),
      );
      const ratio = wholeTensorBytes({ method, geometry, masked: false }) / peakBytes;
      expect([ratio > 1, ratio < 3, ratio]).toEqual([true, true, ratio]);
    },
  );

  test('results that leave no room to be joined are read one by one', async () => {
    const halves = (engine) =>
      engine.download(
        ...[1, 2].map((value) =>
          engine.combine([[value, engine.upload(new Float32Array(1000).fill(1), [1000, 1, 1])]]),
        ),
      );
    const { result, downloads } = await onCard(() => within(new TensorflowEngine(), halves), 17_000);
    expect([downloads, result[0][999], result[1][0]]).toEqual([2, 1, 2]);
  });
});

test('the paper preset passes a gradient check', () => {
  const names = [
    'merge',
    'block0/image/first/kernel',
    'block1/spectrum/conv2/kernel',
    'block4/image/norm1/scale',
  ];
  for (const ratio of gradientRatios(PAPER_ARCHITECTURE, 'fan', names, 0.002))
    expect(Math.abs(ratio - 1)).toBeLessThan(0.03);
});

test('the paper preset lowers its loss end to end', () => {
  const losses = lossesOver(PAPER_ARCHITECTURE, 'parallel', 20, 1e-4);
  expect(losses.at(-1)).toBeLessThan(0.5 * losses[0]);
});

test('doctor explains the choice and finds that the engines agree', () => {
  const [folder] = multiScaleModel({ ...anyRange, views: [10, 200], gridSize: [12, 256] });
  const { inUse, tensorflow, comparisons, kernelDifferences } = JSON.parse(
    shortarc('doctor', '--json', '--models', folder),
  );
  expect(inUse).toMatchObject(
    DEVICE === 'gpu'
      ? { engine: 'tensorflow' }
      : { engine: 'cpu', reason: expect.stringMatching(/NVIDIA|GPU|CUDA/) },
  );
  expect(tensorflow.device).toBe(DEVICE);
  expect(Object.values(kernelDifferences).map((gap) => gap < 1e-4)).toEqual(Array(6).fill(true));
  expect(comparisons.map(({ method }) => method)).toEqual(['analytic', 'tv', 'network']);
  for (const { differenceHu, tensorflowSeconds } of comparisons) {
    expect(differenceHu).toBeLessThan(1);
    expect(tensorflowSeconds).toBeGreaterThan(0);
  }
});

test('doctor fails when a GPU is required and none is in use', () => {
  expect(() => shortarc('doctor', '--engine', 'cpu', '--require-gpu')).toThrow(
    /no GPU is in use: the cpu engine/,
  );
});

test('a folder of CT goes through train, simulate, reconstruct and evaluate', async () => {
  const folder = scratch();
  const at = (name) => join(folder, name);
  const { report } = await run(lopsided, tinyScan('fan'));
  for (const { patient, hu } of syntheticCt(2)) {
    const volume = { size: [32, 32, 24], voxelMm: [6, 6, 6], hu: Float32Array.from(hu) };
    await writeCtSeries(volume, report, undefined, at(`ct/${patient}`), {
      seed: patient,
      createdAt: new Date(),
    });
  }
  const scan = tinyScan('cone');
  const recipe = {
    name: 'own',
    architecture: smallMultiScale,
    range: anyRange,
    mix: [{ scan }],
    scans: 4,
    validationScans: 1,
    steps: [30],
  };
  writeFileSync(at('recipe.json'), JSON.stringify(recipe));
  writeFileSync(at('scan.json'), JSON.stringify(scan));

  expect(shortarc('train', at('ct'), '--recipe', at('recipe.json'), '--out', at('own'))).toMatch(
    /Block 2: .* dB/,
  );
  expect(shortarc('models', '--models', at('own'))).toMatch(/^own: /);
  shortarc('simulate', at('ct/p0'), '--scan', at('scan.json'), '--photons', '1e6', '--out', at('run.dcm'));
  const made = JSON.parse(
    shortarc('reconstruct', at('run.dcm'), '--models', at('own'), '--out', at('volume.npy'), '--json'),
  );
  expect(made).toMatchObject({ model: 'own', beam: 'cone', views: 12 });

  const compare = ['--scan', at('scan.json'), '--models', at('own'), '--preview', at('a.png'), '--json'];
  const [analytic, , network] = JSON.parse(shortarc('evaluate', at('ct'), ...compare))[0].results;
  expect(network.psnrDb).toBeGreaterThan(analytic.psnrDb);
  expect(existsSync(at('a.png'))).toBe(true);
});
