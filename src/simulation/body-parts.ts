/** Draws CT by body part and then by patient, so that a collection of chests with one head teaches heads too. */
import { ShortarcError } from '../support/errors';
import type { Random } from '../support/random';
import { type CtImages, sliceSpacingMm } from './anatomy';

export interface Slice {
  images: CtImages;
  slice: number;
}

type BodyPart = 'chest' | 'trunk' | 'head' | 'limb';

const [TISSUE_HU, BONE_HU] = [-300, 400];
/** Heads, necks and limbs have less tissue in a slice than this. */
const SLENDER_MM2 = 27_000;
/** A head has more, and more of it is bone. */
const HEAD = { leastMm2: 12_000, boneShare: 0.09 };
/** Of what lies between the first tissue of a row and its last. */
const CHEST_AIR_SHARE = 0.3;
/** Slices further apart are not neighbours to a cone beam. */
const WIDEST_SPACING_MM = 5;

/** From the pixels alone, since the tag for it is often empty. */
export function bodyPartOf({ images: { columns, rows, pixelMm, hu }, slice }: Slice): BodyPart {
  let [tissue, bone, within] = [0, 0, 0];
  for (let row = 0; row < rows; row += 4) {
    let [first, last] = [-1, -1];
    for (let column = 0, at = (slice * rows + row) * columns; column < columns; column++, at++) {
      if (hu[at] < TISSUE_HU) continue;
      [tissue, bone, last] = [tissue + 1, bone + Number(hu[at] > BONE_HU), column];
      if (first < 0) first = column;
    }
    within += last - first;
  }
  const areaMm2 = 4 * tissue * pixelMm[0] * pixelMm[1];
  if (areaMm2 > SLENDER_MM2) return tissue < (1 - CHEST_AIR_SHARE) * within ? 'chest' : 'trunk';
  return areaMm2 > HEAD.leastMm2 && bone > HEAD.boneShare * tissue ? 'head' : 'limb';
}

function groups<Key>(slices: Slice[], keyOf: (slice: Slice) => Key): Slice[][] {
  const byKey = new Map<Key, Slice[]>();
  for (const slice of slices) if (!byKey.get(keyOf(slice))?.push(slice)) byKey.set(keyOf(slice), [slice]);
  return [...byKey.values()];
}

/** The most that one patient's slices of one part count for. Neighbours in a volume teach little more than one. */
const MOST_SLICES_COUNTED = 16;

export class BodyParts {
  private readonly slices: Slice[];
  private readonly parts = new Map<Slice, BodyPart>();

  constructor(series: readonly CtImages[]) {
    this.slices = series.flatMap((images) => images.zMm.map((_, slice) => ({ images, slice })));
    for (const slice of this.slices) this.parts.set(slice, bodyPartOf(slice));
  }

  /** Slices of one width, which is at least `leastWidth` if there are any so wide. `slenderWeight` favours heads and limbs. */
  some(random: Random, count: number, leastWidth: number, slenderWeight: number): Slice[] {
    const widthOf = ({ images }: Slice): number => Math.max(images.columns, images.rows);
    const byWidth = groups(this.slices, widthOf).sort((a, b) => widthOf(b[0]) - widthOf(a[0]));
    const patients = byWidth
      .filter(([first], rank) => rank === 0 || widthOf(first) >= leastWidth)
      .flatMap((own) => groups(own, ({ images }) => images.patient).map(() => own));
    return this.draw(random, random.pick(patients), count, slenderWeight);
  }

  /** A slice of a series that can stand in a cone beam. */
  inVolume(random: Random, slenderWeight: number): Slice {
    const volumes = groups(this.slices, ({ images }) => images).filter(
      ([{ images }]) => (sliceSpacingMm(images) ?? Infinity) <= WIDEST_SPACING_MM,
    );
    if (volumes.length) return this.draw(random, volumes.flat(), 1, slenderWeight)[0];
    throw new ShortarcError(
      'invalid-input',
      `a cone beam needs a CT series of at least 24 evenly spaced slices, at most ${WIDEST_SPACING_MM} mm apart`,
    );
  }

  /** A part with more patients is drawn more often, but only by the square root. */
  private draw(random: Random, slices: Slice[], count: number, slenderWeight: number): Slice[] {
    const parts = groups(slices, (slice) => this.parts.get(slice)).map((part) => {
      const patients = groups(part, ({ images }) => images.patient).flatMap((own) =>
        new Array<Slice[]>(Math.round(Math.min(own.length, MOST_SLICES_COUNTED) ** 0.75)).fill(own),
      );
      const isSlender = ['head', 'limb'].includes(this.parts.get(part[0]) as BodyPart);
      return { patients, weight: Math.sqrt(patients.length) * (isSlender ? slenderWeight : 1) };
    });
    return Array.from({ length: count }, () => {
      let left = random.uniform() * parts.reduce((sum, { weight }) => sum + weight, 0);
      const { patients } = parts.find(({ weight }) => (left -= weight) < 0) ?? parts[0];
      return random.pick(random.pick(patients));
    });
  }
}
