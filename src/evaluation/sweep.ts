import { imageNoise } from '../reconstruct/methods/image-noise';
import type { Manifest } from '../reconstruct/models/model-folder';
import type { Range } from '../reconstruct/models/range';
import { problemOf } from '../reconstruct/prepare/problem';
import type { CtImages } from '../simulation/anatomy';
import { BodyParts } from '../simulation/body-parts';
import { type Case, drawScan } from '../simulation/random-case';
import { type Draw, variedCase, variedMixSchema } from '../simulation/varied-case';
import { Random } from '../support/random';

const SLICES = 4;
/** Beyond a short scan nothing is missing, so fewer scans are drawn from there. */
const SHORT_SCAN_DEG = 220;
/** A range that reaches further is drawn from up to these, which keeps a sweep to minutes. */
const MOST = { views: 720, gridSize: 512, pitchInVoxels: 2 };
/** Views times columns times the grid's width. TV on one larger cone can take longer than the rest of a sweep. */
const MOST_CONE_WORK = 32e6;
/** A range may hold nothing smaller. */
const MOST_PASSED_OVER = 10;
/** Of the range's most noise. The corrections move the estimate a little. */
const NOISE_SHARE = 0.9;
const [DOSE_STEP, MOST_DOSE] = [4, 1000];

const upTo = ([low, high]: Range['views'], most: number): Range['views'] => [
  low,
  Math.max(low, Math.min(high, most)),
];

/** Random scans of patients from a model's range. Each is simulated when it is called. */
export function sweepCases(
  series: readonly CtImages[],
  { formatVersion, range: whole }: Pick<Manifest, 'formatVersion' | 'range'>,
  count: number,
  seed: number,
): (() => Case)[] {
  const range = {
    ...whole,
    views: upTo(whole.views, MOST.views),
    gridSize: upTo(whole.gridSize, MOST.gridSize),
    maxPitchInVoxels: Math.min(whole.maxPitchInVoxels, MOST.pitchInVoxels),
  };
  const shortScans = upTo(range.arcDeg, SHORT_SCAN_DEG);
  // Format 1 refuses these.
  const [gaps, halfFans] = formatVersion === 1 ? [0, 0] : [0.2, 0.5];
  const mix = [
    { weight: 3, arcDeg: shortScans },
    { arcDeg: [shortScans[1], range.arcDeg[1]], halfFans },
  ].map((part) => variedMixSchema.parse({ ...part, gaps, slices: SLICES, phantoms: 0, warp: 0 }));
  const parts = new BodyParts(series);
  const cases: (() => Case)[] = [];
  for (let draw = 0; cases.length < count; draw++) {
    const { beam, anglesDeg, detector, volume } = drawScan(new Random(seed, draw), { range, mix }).scan;
    const heavy = beam === 'cone' && anglesDeg.length * detector.columns * volume.size[0] > MOST_CONE_WORK;
    if (heavy && draw - cases.length < MOST_PASSED_OVER) continue;
    cases.push(() => quietEnough(() => new Random(seed, draw), parts, { range, mix }));
  }
  return cases;
}

/** A scan that the model would refuse for its noise is taken again with more photons. */
function quietEnough(randomOf: () => Random, parts: BodyParts, { range, mix }: Draw): Case {
  for (let dose = 1; ; dose *= DOSE_STEP) {
    const dosed = mix.map((part): Draw['mix'][number] => ({
      ...part,
      photons: [dose * part.photons[0], dose * part.photons[1]],
    }));
    const simulated = variedCase(randomOf(), parts, { range, mix: dosed });
    const { scan, lines } = simulated;
    const noiseHu = 1000 * imageNoise(problemOf(scan, lines, scan.waterPerMm, scan.volume));
    if (noiseHu <= NOISE_SHARE * range.maxNoiseHu || dose > MOST_DOSE) return simulated;
  }
}
