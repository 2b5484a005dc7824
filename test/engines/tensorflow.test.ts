// On TensorFlow.js alone, which is slow. test/interop runs more of the suite, through the binding.
import { DEVICE } from '../../src/engines/tensorflow/runtime';
import { engineSuite } from './tensorflow-suite';

jest.mock('../../src/engines/tensorflow/binding', () => ({
  findBinding() {},
  builtFrom() {},
  findOperations() {},
}));

test('no binding is in use', () => {
  expect(DEVICE).toBe('javascript');
});

engineSuite({
  randomGeometries: 8,
  jobs: [
    ['analytic', 'cone'],
    ['paper', 'parallel'],
    ['multi-scale', 'fan'],
  ],
  repeated: ['analytic'],
});
