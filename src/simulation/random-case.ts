import type { Random } from '../support/random';
import { averageOnto, refine, type Subject } from './anatomy';
import { type GriddedScan, randomScan } from './random-scan';
import { beamGrid, type Library, randomAnatomy, randomTestObject } from './random-subject';
import type { Range } from '../reconstruct/models/range';
import type { Mix } from './mix';
import { addNoise, simulateLines } from './simulate';
import { warp } from './warp';

/** A simulated scan, and the truth on the voxels of its volume. */
export interface Case {
  scan: GriddedScan;
  /** `[views, rows, columns]`. */
  lines: Float32Array;
  truth: Subject;
  photons?: number;
}

/**
 * Projections always come from a finer grid than the truth's. This share of them keeps the source's own finer
 * detail, like a sharp detector; the others interpolate the truth, like a system that blurs about a voxel.
 */
const SHARP_SHARE = 0.2;
/** The share of cone scans whose object ends within the beam. */
const SHORT_OBJECT_SHARE = 0.1;

/** The first draws of `randomCase`, which cost nothing. */
export function drawScan<Part extends Mix>(
  random: Random,
  { range, mix: mixes }: { range: Range; mix: Part[] },
  /** Where in the mix to draw, from 0 to 1. Evenly spaced values keep a small pool true to the weights. */
  position = random.uniform(),
): { scan: GriddedScan; mix: Part } {
  let left = position * mixes.reduce((sum, { weight }) => sum + weight, 0);
  const mix = mixes.find(({ weight }) => (left -= weight) < 0) ?? mixes[0];
  return { scan: randomScan(random, range, mix), mix };
}

export function randomCase(
  random: Random,
  library: Library,
  recipe: { range: Range; mix: Mix[] },
  position?: number,
): Case {
  const { scan, mix } = drawScan(random, recipe, position);
  const cone = scan.beam === 'cone';
  const grid = cone && random.chance(SHORT_OBJECT_SHARE) ? scan.volume : beamGrid(scan);
  const synthetic = random.chance(mix.phantoms);
  const drawn = synthetic ? randomTestObject(random, cone, grid) : randomAnatomy(random, library, cone, grid);
  const source = mix.warp && !synthetic ? warp(drawn, mix.warp, random) : drawn;
  const truth = averageOnto(source, grid);
  const sharp =
    source.grid.voxelMm[0] < grid.voxelMm[0] / 1.5 && random.chance(synthetic ? 0.5 : SHARP_SHARE);
  const lines = simulateLines(sharp ? source : refine(truth), scan, scan.waterPerMm);
  const photons = random.chance(mix.noiseFree) ? undefined : random.logUniform(...mix.photons);
  if (photons) addNoise(lines, photons, random);
  return { scan, lines, truth, photons };
}
