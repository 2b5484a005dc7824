import { verdictOf } from '../../src/jobs/verdict';
import { Pace } from '../../src/jobs/worker/pace';

const SOUND = { calibrated: true, missingArcDeg: 0, truncated: false };
const judge = (report: object, job = {}) =>
  verdictOf({ state: 'done', flags: [], report: { ...SOUND, ...report }, ...job } as never);
const flags = (...codes: string[]) => ({ flags: codes.map((code) => ({ code, message: '' })) });

test('the gravest doubt is the verdict, and no other is dropped', () => {
  expect(judge({})).toMatchObject({ level: 'good', doubts: [] });
  expect(judge({ unsureShare: 0.01 }).level).toBe('good');
  expect(judge({ unsureShare: 0.12, missingArcDeg: 60 })).toMatchObject({
    level: 'caution',
    summary: 'Use with care: 12% of the body may be over 50 HU off.',
    doubts: ['60° of the arc were not measured.'],
  });
  expect([0.02, 1.4].map((unexplained) => judge({ fit: { unexplained } }).level)).toEqual(['good', 'bad']);
  const grave = judge({ calibrated: false }, flags('lossy-input', 'poor-fit'));
  expect([grave.level, grave.doubts.length]).toEqual(['bad', 2]);
  expect(grave.summary).toMatch(/does not explain the projections/);
  const undelivered = judge(
    { truncated: true },
    { state: 'failed', error: { code: 'delivery-failed', message: 'x' } },
  );
  expect(undelivered.doubts).toEqual(['The patient is wider than the detector.']);
});

test.each(['tv', 'analytic'])('a refusal by the models suggests %s, and no command-line flag', (method) => {
  const message = `no model was trained for this scan: the arc is short.\nUse --method ${method}, which needs no model.`;
  const verdict = judge({}, { state: 'failed', report: undefined, error: { code: 'no-model', message } });
  expect(verdict).toMatchObject({ level: 'bad', suggestedMethod: method });
  expect(JSON.stringify(verdict)).not.toContain('--');
});

test('the time left follows the pace since the first step', () => {
  const pace = new Pace();
  pace.note(0.25, 60_000);
  expect(pace.expectedAt).toBeNull();
  pace.note(0.5, 70_000);
  expect(pace.expectedAt).toBe(90_000);
});
