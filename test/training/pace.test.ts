import { paceOf } from '../../src/training/pace';

let seconds;
beforeEach(() => {
  seconds = 0;
  jest
    .spyOn(process, 'cpuUsage')
    .mockImplementation((since) => ({ user: 1e6 * seconds - (since?.user ?? 0), system: 0 }));
});
afterEach(() => jest.restoreAllMocks());

/** Each step takes three seconds. */
function sitting(run, minutes, mostSteps = Infinity) {
  const stepsInAll = paceOf(run, 7, minutes);
  for (let taken = 0; run.step < stepsInAll() && taken < mostSteps; taken++) {
    run.step++;
    seconds += 3;
  }
  return run;
}

test("a run takes its recipe's steps, unless it is given minutes", () => {
  expect(sitting({ step: 0 })).toEqual({ step: 7, processorSeconds: 21 });
  expect(sitting({ step: 0 }, 2)).toEqual({ step: 40, processorSeconds: 120 });
});

test('the minutes count over all sittings, and a finished run takes no more', () => {
  const run = sitting({ step: 0 }, 2, 15);
  seconds += 1000;
  for (const again of [1, 2])
    expect([again, sitting(run, 2)]).toEqual([again, { step: 40, processorSeconds: 120 }]);
});
