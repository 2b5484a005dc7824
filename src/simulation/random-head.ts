/** CT collections hold few heads, and thin, dense shells are what a limited arc loses most of. */
import { placeMm } from '../geometry/grid';
import type { Grid } from '../geometry/scan';
import type { Random } from '../support/random';
import { aroundCircle, randomField, softStep, turnOf } from './random-shapes';

/** In units of water. */
const FAT = 0.9;
/** The share of heads that are cut above the base of the skull. */
const VAULT_SHARE = 0.3;

/** `[y, x, z]`, in units of water: skin, a skull of uneven thickness and a brain, with the skull's base reaching into it. */
export function randomHead(random: Random, grid: Grid): Float32Array {
  const [[nx, ny, nz], [pitchMm]] = [grid.size, grid.voxelMm];
  const longMm = (Math.min(nx, ny) * pitchMm * random.uniform(0.42, 0.85)) / 2;
  const { skinMm, outerMm, innerMm, density } = randomOutlines(random, longMm);
  const step = softStep(Math.max(pitchMm, longMm * random.logUniform(0.008, 0.035)));
  const [tissue, brain] = [random.uniform(0.95, 1.08), random.uniform(1, 1.08)];
  const bone = random.uniform(0.5, 1.7);
  const [marrowShare, tableShare] = [random.uniform(0.25, 1), random.uniform(0.15, 0.4)];
  // Each field is scaled to be about the distance to its own zeros.
  const [region, plates, cavities, masses, cells] = [0.9, 0.3, 0.3, 0.22, 0.05].map((share) =>
    randomField(random, grid, share * longMm * random.logUniform(0.7, 1.4)),
  );
  const baseMm = random.chance(VAULT_SHARE) ? -Infinity : longMm * random.uniform(-0.6, 0.5);
  const [plateMm, cavityMm, massMm] = [
    random.logUniform(0.006, 0.03),
    random.uniform(0.05, 0.3),
    random.uniform(0.05, 0.25),
  ].map((share) => share * longMm);
  const [ripple, taper, hasFace] = [
    random.logUniform(0.01, 0.2),
    random.uniform(-0.3, 0.3),
    random.chance(0.5),
  ];
  const [middleX, middleY] = [0, 1].map(() => longMm * random.uniform(-0.12, 0.12));

  const values = new Float32Array(nx * ny * nz);
  for (let pixel = 0; pixel < nx * ny; pixel++) {
    const x = placeMm(grid, 0, pixel % nx) - middleX;
    const y = placeMm(grid, 1, Math.floor(pixel / nx)) - middleY;
    const turn = turnOf(x, y);
    for (let z = 0, at = pixel * nz; z < nz; z++, at++) {
      const radiusMm = Math.sqrt(x * x + y * y) + taper * placeMm(grid, 2, z);
      const inSkin = step(skinMm[turn] - radiusMm);
      if (inSkin === 0) continue;
      const baseDepthMm = baseMm + region[at] - y;
      const inBase = step(baseDepthMm / 4);
      // The inner table is the less even one.
      const [belowMm, aboveMm] = [outerMm[turn] - radiusMm, radiusMm - innerMm[turn] + ripple * masses[at]];
      const inMarrow = step(Math.min(belowMm, aboveMm) - tableShare * (belowMm + aboveMm));
      let value = blend(tissue, FAT, step(masses[at] + plates[at] - belowMm));
      value = blend(value, brain, step(belowMm) * (1 - inBase));
      const inSkull = step(belowMm) * step(aboveMm) * (hasFace ? 1 - inBase * step(cavities[at]) : 1);
      value = blend(value, 1 + bone * density[turn] * blend(1, marrowShare, inMarrow), inSkull);
      if (inBase > 0) {
        const spongy = blend(1, marrowShare, step(masses[at] - massMm - 2 * plateMm));
        const cavityDepthMm = Math.min(cavities[at] - cavityMm, belowMm - plateMm, baseDepthMm);
        const boneDepthMm = Math.max(
          Math.min(plateMm - Math.abs(plates[at]), cavityMm - cavities[at], cavities[at] + cavityMm),
          masses[at] - massMm,
          cavityDepthMm + plateMm,
        );
        const inBone = step(Math.min(boneDepthMm, belowMm)) * inBase;
        value = blend(value, 1 + bone * spongy * (0.8 + (2 * cells[at]) / longMm), inBone);
        const cellDepthMm = Math.min(cells[at], masses[at] - massMm - plateMm, region[at], belowMm - plateMm);
        value *= 1 - step(Math.max(cavityDepthMm, cellDepthMm)) * inBase;
      }
      values[at] = Math.max(0, inSkin * value * (1 + (0.08 * cells[at]) / longMm));
    }
  }
  return values;
}

const blend = (from: number, to: number, share: number): number => from + share * (to - from);

/** By `turnOf`: how far the skin and the skull's two faces lie from the middle, and how dense the skull is. */
function randomOutlines(
  random: Random,
  longMm: number,
): Record<'skinMm' | 'outerMm' | 'innerMm' | 'density', Float32Array> {
  const [narrowing, tiltRad] = [random.uniform(0.7, 0.95), random.uniform(-0.3, 0.3)];
  const [shape, scalp, skull, hardness] = [3, 2, 1.7, 1].map((smoothness) =>
    aroundCircle(random, smoothness),
  );
  const [scalpMm, skullMm] = [random.logUniform(0.03, 0.18), random.logUniform(0.035, 0.12)].map(
    (share) => share * longMm,
  );
  const [unevenness, swelling] = [random.uniform(0.015, 0.06), random.logUniform(0.05, 0.45)];
  const outerMm = shape.map((bulge, turn) => {
    const angleRad = (2 * Math.PI * turn) / shape.length + tiltRad;
    const ovalMm = (longMm - scalpMm) / Math.hypot(Math.cos(angleRad) / narrowing, Math.sin(angleRad));
    return ovalMm * (1 + unevenness * bulge);
  });
  return {
    outerMm,
    skinMm: outerMm.map((mm, turn) => mm + scalpMm * Math.exp(swelling * scalp[turn])),
    innerMm: outerMm.map((mm, turn) => mm - skullMm * Math.exp(0.2 * skull[turn])),
    density: hardness.map((value) => 1 + 0.12 * value),
  };
}
