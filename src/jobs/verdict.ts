/** One judgement of a job in plain words, with what to do. */
import { type Flag, type Method, type Report, UNSURE_HU } from '../reconstruct/types';
import { ERROR_CODES, type ErrorCode } from '../support/errors';
import type { JobView } from './listing';

export interface Verdict {
  /** `none` when there is nothing to judge: the job is not finished, or somebody has ended it. */
  level: 'none' | 'good' | 'caution' | 'bad';
  summary: string;
  advice?: string;
  /** The reasons for doubt that the summary does not name. */
  doubts: string[];
  /** One that could succeed where the job's own cannot. */
  suggestedMethod?: Method;
}

type Facts = Omit<JobView, 'verdict'>;
/** What is wrong, and what to do about it. */
type Doubt = [level: 'caution' | 'bad', finding: string, advice: string];

/** Edges alone make a few percent of any body unsure. */
const NOTABLE_UNSURE_SHARE = 0.05;

/** The flag `poor-fit` judges the geometry. A method that has diverged on a sound one shows only in its own fit. */
const HOPELESS_UNEXPLAINED_SHARE = 0.12;

const FLAG_DOUBTS: Record<Flag['code'], Doubt> = {
  'conflicting-instance': [
    'bad',
    'other data came under the same UIDs',
    'Check at the scanner which exposure this is.',
  ],
  'poor-fit': [
    'bad',
    'the volume does not explain the projections',
    'Look for motion or a bad frame in the projections, check the geometry, and run it again.',
  ],
  'implausible-values': [
    'bad',
    'the values are not plausible',
    'Check the calibration and the description, and run it again.',
  ],
  'insufficient-data': [
    'bad',
    'this method cannot give true values from these views',
    'Run it again with another method, or scan a longer arc.',
  ],
  'missing-views': [
    'caution',
    'some views are missing from it',
    'Look for streaks, or have the scan sent again.',
  ],
  'lossy-input': ['caution', 'the projections were compressed with loss', 'Have the scan sent without loss.'],
};

const FAILURE_ADVICE: Partial<Record<ErrorCode, string>> = {
  'invalid-scan': 'Run it again with a corrected description.',
  'invalid-input': 'Check the files at their source, and send the scan again.',
  'unsupported-input': 'Send the projections of a rotational scan.',
  'incomplete-series': 'Have any missing views sent, then retry.',
  'mixed-series': 'Delete the jobs of this series, and have each exposure sent whole.',
  'limit-exceeded': 'Run it again with a coarser volume in its description.',
  'invalid-model': 'Run it again with another model.',
  'invalid-calibration': 'Run it again with another calibration, or calibrate the scanner anew.',
  'peer-failed': 'Test the peer, then retry.',
  'no-match': 'Search the PACS for the scan.',
  'damaged-files': 'Have the scan sent again, or retry.',
  'disk-full': 'Make room on the disk.',
  'engine-crashed': 'Run it again with a coarser volume, or give the service more memory.',
  'timed-out': 'Run it again with a faster method or a coarser volume.',
  'delivery-failed': 'Test the peer, then retry. The result is kept.',
};

const WAITS: Partial<Record<JobView['state'], string>> = {
  receiving: 'The scan is still arriving.',
  pulling: 'The scan is being fetched from the PACS.',
  queued: 'The scan waits for its turn.',
  running: 'The scan is being reconstructed.',
};

export function verdictOf({ state, error, report, flags, review, supersededBy }: Facts): Verdict {
  const found = doubtsOf(flags, report);
  const doubts = found.map(([, finding]) => sentence(finding));
  if (error) return { ...failureVerdict(error), doubts };
  if (WAITS[state] || !report) return { level: 'none', summary: WAITS[state] ?? '', doubts };

  const step =
    (supersededBy && 'A retry has made a newer result.') ||
    (review?.state === 'pending' && 'Nothing is sent until it is released.');
  const [level, finding, advice] = found.at(0) ?? [];
  const lead = level === 'bad' ? 'Do not rely on this result' : 'Use with care';
  return {
    level: level ?? 'good',
    summary: finding ? `${lead}: ${finding}.` : 'No check speaks against this result.',
    advice: [advice ?? 'Look through the three planes.', step].filter(Boolean).join(' '),
    doubts: doubts.slice(1),
  };
}

function failureVerdict({ code, message }: NonNullable<Facts['error']>): Omit<Verdict, 'doubts'> {
  if (code === 'cancelled' || code === 'rejected')
    return { level: 'none', summary: sentence(message), advice: 'Its files are kept for a time.' };
  // Further lines speak to the command line.
  const [cause, ...rest] = message.split('\n');
  if (code !== 'no-model') {
    const advice = FAILURE_ADVICE[code] ?? "Look in the service's log, then retry.";
    return { level: 'bad', summary: `${ERROR_CODES[code]}: ${cause.replace(/\.?$/, '.')}`, advice };
  }
  const isComplete = rest.join().includes('--method analytic');
  return {
    level: 'bad',
    summary: sentence(cause),
    advice: `Run it again with ${isComplete ? 'FBP' : 'total variation'}, which needs no model.`,
    suggestedMethod: isComplete ? 'analytic' : 'tv',
  };
}

/** The gravest first. */
function doubtsOf(flags: Flag[], report?: Report): Doubt[] {
  const flagged = Object.entries(FLAG_DOUBTS).filter(([code]) => flags.some((flag) => flag.code === code));
  const doubts = flagged.map(([, doubt]) => doubt);
  if (!report) return doubts;
  const { fit, calibrated, unsureShare = 0, missingArcDeg, truncated } = report;
  if (fit && fit.unexplained > HOPELESS_UNEXPLAINED_SHARE && !doubts.includes(FLAG_DOUBTS['poor-fit']))
    doubts.unshift(['bad', FLAG_DOUBTS['poor-fit'][1], 'Run it again with another method or model.']);
  if (!calibrated)
    doubts.push([
      'caution',
      'the values are not true HU',
      'Judge shapes only, or run it again with a calibration.',
    ]);
  if (unsureShare >= NOTABLE_UNSURE_SHARE)
    doubts.push([
      'caution',
      `${Math.round(100 * unsureShare)}% of the body may be over ${UNSURE_HU} HU off`,
      'Show the uncertainty, and do not rely on what it marks.',
    ]);
  if (missingArcDeg >= 1)
    doubts.push([
      'caution',
      `${Math.round(missingArcDeg)}° of the arc were not measured`,
      'Edges along the missing direction are inferred, and a thin lesion there may be lost.',
    ]);
  if (truncated)
    doubts.push(['caution', 'the patient is wider than the detector', 'Do not rely on values near the rim.']);
  return doubts;
}

function sentence(text: string): string {
  return text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, '.');
}
