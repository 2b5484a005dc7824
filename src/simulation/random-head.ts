/** CT collections hold few heads, and a thin, dense shell is what a limited arc loses most of. */
import type { Random } from '../support/random';
import type { Ellipsoid } from './phantom';

/** Skin, a skull of uneven thickness, a brain with bones and sinuses in it, and often a headrest. */
export function randomHead(random: Random, radiusMm: number, lengthMm: number): Ellipsoid[] {
  const long = radiusMm * random.uniform(0.45, 0.8);
  const radii = [long * random.uniform(0.7, 0.95), long];
  const turnDeg = random.uniform(-15, 15);
  const parts: Ellipsoid[] = [];
  /** It lies `depth` within the skin, and up to `play` off `middle`. Gives its own middle. */
  const layer = (depth: number, play: number, hu: number, middle = [0, 0]): number[] => {
    const [x, y] = middle.map((mm) => mm + (random.uniform(-1, 1) * play) / Math.SQRT2);
    parts.push({
      centreMm: [x, y, 0],
      radiiMm: [radii[0] - depth, radii[1] - depth, 100 * lengthMm],
      hu,
      turnDeg,
    });
    return [x, y];
  };
  const [scalp, skull] = [random.logUniform(0.02, 0.2), random.logUniform(0.035, 0.14)].map(
    (share) => share * long,
  );
  const [tissueHu, boneHu, brainHu] = [
    random.uniform(-80, 80),
    random.uniform(500, 1700),
    random.uniform(0, 100),
  ];
  layer(0, 0, 1000 + tissueHu);
  const middle = layer(scalp, 0.5 * scalp, boneHu - tissueHu);
  const marrowHu = random.chance(0.5) ? boneHu * random.uniform(0.3, 0.8) : boneHu;
  layer(scalp + 0.3 * skull, 0, marrowHu - boneHu, middle);
  layer(scalp + 0.7 * skull, 0, boneHu - marrowHu, middle);
  layer(scalp + skull, 0.25 * skull, brainHu - boneHu, middle);

  for (let left = random.logUniform(1, 25); left >= 1; left--) {
    const size = long * random.logUniform(0.04, 0.35);
    const [distance, direction] = [Math.sqrt(random.uniform()), random.uniform(0, 2 * Math.PI)];
    const [x, y] = [Math.cos, Math.sin].map(
      (wave, k) => distance * wave(direction) * Math.max(0, radii[k] - scalp - size),
    );
    parts.push({
      centreMm: [x, y, random.uniform(-0.5, 0.5) * lengthMm],
      radiiMm: [size, size * random.logUniform(0.08, 0.8), size * random.logUniform(1, 30)],
      hu: random.pick([-1000 - brainHu, boneHu * random.uniform(0.3, 1), random.uniform(-60, 60)]),
      turnDeg: random.uniform(0, 180),
    });
  }
  if (random.chance(0.5)) {
    // Two ellipses, one a little lower than the other, leave a crescent. Above it, values below air are cut off.
    const [gap, thickness, hu] = [
      long * random.uniform(0.1, 0.2),
      long * random.uniform(0.015, 0.05),
      random.uniform(300, 1300),
    ];
    layer(-gap, 0, hu, [0, thickness]);
    layer(-gap, 0, -hu);
  }
  return parts;
}
