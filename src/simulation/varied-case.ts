/** Random scans as real scanners take them, of patients who are never twice the same. */
import { z } from 'zod';
import { fieldRadiusMm } from '../geometry/field';
import { discOn } from '../geometry/grid';
import { gantryOf } from '../geometry/orbit';
import type { Grid } from '../geometry/scan';
import type { Range } from '../reconstruct/models/range';
import type { Random } from '../support/random';
import { averageOnto, mirror, refine, stackSlices, type Subject } from './anatomy';
import type { BodyParts } from './body-parts';
import { addLesions } from './lesions';
import { mixSchema } from './mix';
import { type Case, drawScan } from './random-case';
import { randomHead } from './random-head';
import type { GriddedScan } from './random-scan';
import { beamGrid, randomTestObject, slabOf } from './random-subject';
import { addResiduals } from './residuals';
import { addNoise, simulateLines } from './simulate';
import { addSupports } from './supports';
import { turnEachSlice, warp } from './warp';

const share = z.number().min(0).max(1);

export const variedMixSchema = mixSchema.extend({
  /** Shares of the scans: with the detector far off the axis, with lost or gated frames, and with `addResiduals`. */
  halfFans: share.default(0),
  gaps: share.default(0),
  residuals: share.default(0.25),
  /** The share whose field of view is narrower than the grid, by up to nearly half. */
  truncated: share.optional(),
  /** In a slice, on average. */
  lesions: z.number().min(0).max(20).default(1.5),
  warp: z.number().min(0).max(0.25).default(0.07),
});

export type VariedMix = z.output<typeof variedMixSchema>;

/** The share of scans that keep the CT's own finer detail, like a sharp detector. The others blur about a voxel. */
const SHARP_SHARE = 0.2;
/** Of cone scans, the share whose object ends within the beam. */
const SHORT_OBJECT_SHARE = 0.06;
/** The share of scans with a small field, which heads and limbs mostly get. Of a trunk, only a round part then fits. */
const CLOSE_UP_SHARE = 0.22;
const SLENDER_WEIGHT = { closeUp: 5, otherwise: 0.35 };
/** The share of slices that are given a headrest or the like. */
const SUPPORT_SHARE = { closeUp: 0.6, otherwise: 0.08 };
/** The share of scans whose volume ends with the field of view. */
const CROPPED_SHARE = 0.7;
/** Of the synthetic objects. */
const HEAD_SHARE = 0.8;
/** In units of water, where bone begins, and what the tube's voltage multiplies its contrast by. */
const BONE = { from: 1.15, gains: [0.65, 1.35] } as const;
const FEWEST_VIEWS = 60;

export interface Draw {
  range: Range;
  mix: VariedMix[];
  /** As `addNoise` takes it, for the parts of the mix that have a `scan`. */
  beamProfile?: Float32Array;
}

export function variedCase(random: Random, parts: BodyParts, recipe: Draw, position?: number): Case {
  const { scan: even, mix } = drawScan(random, recipe, position);
  const scan = mix.scan ? even : withOrbitFaults(even, mix, random);
  const cone = scan.beam === 'cone';
  const grid = cone && random.chance(SHORT_OBJECT_SHARE) ? scan.volume : beamGrid(scan);
  const source = random.chance(mix.phantoms)
    ? synthetic(random, cone, grid, mix)
    : patient(random, parts, cone, grid, mix);
  if (!cone && recipe.range.middleDeg === undefined) turnEachSlice(source, random);
  const truth = averageOnto(source, grid);
  const sharp = source.grid.voxelMm[0] < grid.voxelMm[0] / 1.5 && random.chance(SHARP_SHARE);
  const lines = simulateLines(sharp ? source : refine(truth), scan, scan.waterPerMm);
  addResiduals(lines, scan, mix.residuals, random);
  const photons = random.chance(mix.noiseFree) ? undefined : random.logUniform(...mix.photons);
  if (photons) addNoise(lines, photons, random, mix.scan && recipe.beamProfile);
  return {
    scan: random.chance(CROPPED_SHARE) ? withinField(scan, recipe.range) : scan,
    lines,
    truth,
    photons,
  };
}

function synthetic(random: Random, cone: boolean, grid: Grid, mix: VariedMix): Subject {
  if (!random.chance(HEAD_SHARE))
    return warp(randomTestObject(random, cone, grid), random.chance(0.5) ? 2 * mix.warp : 0, random);
  const head = randomTestObject(random, cone, grid, randomHead);
  addSupports(head, SUPPORT_SHARE.closeUp, cone, random);
  addLesions(head, mix.lesions, cone, random);
  return withinCircle(head);
}

/** In place, as a CT's own field of view ends. */
function withinCircle(subject: Subject): Subject {
  const { grid, values } = subject;
  const [widthMm, heightMm] = grid.size.map((length, axis) => length * grid.voxelMm[axis]);
  discOn(grid, 0.495 * Math.max(widthMm, heightMm), 0).forEach((kept, pixel) => {
    if (!kept) values.fill(0, pixel * grid.size[2], (pixel + 1) * grid.size[2]);
  });
  return subject;
}

function patient(random: Random, parts: BodyParts, cone: boolean, grid: Grid, mix: VariedMix): Subject {
  const widthMm = Math.max(grid.size[0] * grid.voxelMm[0], grid.size[1] * grid.voxelMm[1]);
  const closeUp = random.chance(CLOSE_UP_SHARE);
  const slenderWeight = SLENDER_WEIGHT[closeUp ? 'closeUp' : 'otherwise'];
  let drawn: Subject;
  if (cone) {
    const { images, slice } = parts.inVolume(random, slenderWeight);
    drawn = slabOf(images, grid, slice / images.zMm.length);
  } else {
    const slices = parts.some(random, grid.size[2], (closeUp ? 2 : 1) * grid.size[0], slenderWeight);
    const pixelMm = widthMm / Math.max(slices[0].images.columns, slices[0].images.rows);
    drawn = stackSlices(slices, [pixelMm, pixelMm, grid.voxelMm[2]]);
  }
  const zoom = closeUp ? random.logUniform(1.3, 2.3) : random.logUniform(0.82, 1.12);
  // Detail that the grid cannot show even when enlarged only costs time.
  if (drawn.grid.size[0] >= 4 * grid.size[0]) {
    const { size, voxelMm } = drawn.grid;
    const halved: Grid = {
      size: [size[0] >> 1, size[1] >> 1, size[2]],
      voxelMm: [2 * voxelMm[0], 2 * voxelMm[1], voxelMm[2]],
    };
    drawn = averageOnto(drawn, halved);
  }
  const stretch = random.logUniform(0.93, 1.07);
  // A couch lies level, and a few patients do not.
  const turnRad = random.chance(0.25) ? random.uniform(-0.3, 0.3) : 0;
  const subject = warp(
    random.chance(0.5) ? mirror(drawn, 0) : drawn,
    mix.warp * random.uniform(0.2, 1.6),
    random,
    {
      turnRad,
      zoom: [zoom * stretch, zoom / stretch],
      shift: [random.uniform(-0.04, 0.04), random.uniform(-0.06, 0.06)],
    },
  );
  addLesions(subject, mix.lesions, cone, random);
  addSupports(subject, SUPPORT_SHARE[closeUp ? 'closeUp' : 'otherwise'], cone, random);
  // Water is never known exactly.
  const [gain, boneGain, { values }] = [
    1 + 0.01 * random.normal(),
    random.logUniform(...BONE.gains),
    subject,
  ];
  for (let at = 0; at < values.length; at++)
    values[at] = gain * (values[at] + (boneGain - 1) * Math.max(0, values[at] - BONE.from));
  return closeUp || random.chance(0.2) ? withinCircle(subject) : subject;
}

function withOrbitFaults(scan: GriddedScan, { halfFans, gaps }: VariedMix, random: Random): GriddedScan {
  let { anglesDeg, detector } = scan;
  if (random.chance(halfFans)) {
    // One edge stays where it is, and the other comes close to the axis.
    const columns = Math.ceil(detector.columns * random.uniform(0.54, 0.75));
    const shiftMm = (random.pick([-1, 1]) * (detector.columns - columns) * detector.columnPitchMm) / 2;
    detector = { ...detector, columns, columnOffsetMm: detector.columnOffsetMm + shiftMm };
  }
  if (random.chance(gaps)) {
    const arcDeg = Math.abs(anglesDeg[anglesDeg.length - 1] - anglesDeg[0]);
    // Gating loses a part of every breath, and a fault one run of frames.
    const periodDeg = random.chance(0.5) ? random.uniform(12, 40) : arcDeg;
    const [lostDeg, phaseDeg] = [
      periodDeg * random.uniform(0.1, periodDeg < arcDeg ? 0.6 : 0.25),
      random.uniform(0, periodDeg),
    ];
    const stepDeg = arcDeg / (anglesDeg.length - 1);
    const kept = anglesDeg.filter(
      (_, view, { length }) => view % (length - 1) === 0 || (view * stepDeg + phaseDeg) % periodDeg > lostDeg,
    );
    if (kept.length >= FEWEST_VIEWS) anglesDeg = kept;
  }
  return { ...scan, anglesDeg, detector };
}

/** With a volume no wider than the field of view, as a scanner would have it, unless that leaves the range. */
function withinField(scan: GriddedScan, { gridSize }: Range): GriddedScan {
  const { size, voxelMm } = scan.volume;
  const radiusMm = fieldRadiusMm(gantryOf(scan));
  const [nx, ny] = [0, 1].map(
    (axis) => size[axis] - 2 * Math.max(0, Math.floor(size[axis] / 2 - radiusMm / voxelMm[axis])),
  );
  return Math.max(nx, ny) < gridSize[0] ? scan : { ...scan, volume: { size: [nx, ny, size[2]], voxelMm } };
}
