// There is no card to test on, so the device file and TensorFlow's answers are made up.
import fs from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch';

const GOOD = {
  driver: true,
  wheel: 'tensorflow==2.19.1',
  device: 'gpu',
  fault: undefined,
  visible: '0',
  operations: true,
  cardSeconds: 0.1,
};
const environment = process.env;
const { existsSync } = fs;

async function selectOn(changes) {
  const { driver, wheel, device, fault, visible, operations, cardSeconds } = { ...GOOD, ...changes };
  const folder = scratch();
  if (wheel) fs.writeFileSync(join(folder, 'built-from'), wheel);
  process.env = { ...environment, SHORTARC_TENSORFLOW_DIR: folder, CUDA_VISIBLE_DEVICES: visible };
  jest
    .spyOn(fs, 'existsSync')
    .mockImplementation((path) => (String(path).startsWith('/dev/') ? driver : existsSync(path)));
  jest.resetModules();
  jest.doMock('../../src/engines/tensorflow/runtime', () => {
    if (!device) throw new Error('libtensorflow_cc.so.2: cannot open shared object file');
    return { DEVICE: device };
  });
  jest.doMock('../../src/engines/tensorflow/probe', () => ({ deviceFault: () => fault }));
  jest.doMock('../../src/engines/tensorflow/trials', () => ({
    raceEngines: () => ({ cpu: 0.5, tensorflow: cardSeconds }),
  }));
  jest.doMock('../../src/engines/tensorflow/binding', () => ({
    ...jest.requireActual('../../src/engines/tensorflow/binding'),
    findOperations: () => (operations ? 'operations.node' : undefined),
  }));
  return import('../../src/engines/select');
}

afterEach(() => {
  process.env = environment;
  jest.restoreAllMocks();
});

test('auto takes a card that works, and cpu does not', async () => {
  const { selectEngine, requireGpu } = await selectOn({});
  const [auto, cpu] = [await selectEngine('auto'), await selectEngine('cpu')];
  expect(auto).toMatchObject({ engine: 'tensorflow', device: 'gpu' });
  expect(() => requireGpu(auto)).not.toThrow();
  expect(() => requireGpu(cpu)).toThrow(/cpu engine was asked for/);
});

test('auto leaves a card that is slower, unless one is required, and gives both times', async () => {
  const { selectEngine } = await selectOn({ cardSeconds: 0.9 });
  expect(await selectEngine('auto')).toMatchObject({
    engine: 'cpu',
    reason: expect.stringMatching(/0.9 s.*0.5 s/),
  });
  expect(await selectEngine('auto', true)).toMatchObject({ engine: 'tensorflow' });
});

test.each([
  [/lacks the operations/, { operations: false }],
  [/no NVIDIA device/, { driver: false, device: 'cpu' }],
  [/CUDA_VISIBLE_DEVICES/, { visible: '', device: 'cpu' }],
  [/CUDA_VISIBLE_DEVICES/, { visible: '-1', device: 'cpu' }],
  [/not built/, { wheel: undefined, device: 'javascript' }],
  [/built without CUDA/, { wheel: 'tensorflow-cpu==2.19.1', device: 'cpu' }],
  [/no usable GPU/, { device: 'cpu' }],
  [/does not load: libtensorflow_cc/, { device: undefined }],
  [/cannot compute on it: JIT compilation failed/, { fault: 'JIT compilation failed.' }],
])('a missing card is put down to its cause: %s', async (cause, machine) => {
  const { selectEngine, requireGpu } = await selectOn(machine);
  expect(await selectEngine('auto')).toEqual({
    engine: 'cpu',
    device: 'cpu',
    reason: expect.stringMatching(cause),
  });
  for (const choice of ['auto', 'tensorflow'] as const) {
    await expect(selectEngine(choice).then(requireGpu)).rejects.toMatchObject({
      code: 'engine-unavailable',
      message: expect.stringMatching(cause),
    });
  }
});
