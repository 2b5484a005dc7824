/** An air scan must show the beam and nothing else, since whatever is in it comes back as a hole in every patient. */
import type { Calibration } from '../reconstruct/corrections/calibration-folder';
import { airProfileOf, fallIn } from '../reconstruct/corrections/physics/air-profile';
import { binned } from '../reconstruct/corrections/physics/coarse-scan';
import { quantile } from '../support/statistics';
import { refuseInput } from '../support/errors';

/** As line integrals, both about 7 mm of water. A panel's own gains differ by less over a patch. */
const [DEEPEST_VALLEY, DARKEST_PATCH] = [0.15, 0.15];
const PATCHES = 32;

export function checkFrames(air: Float32Array, dark: Float32Array): void {
  const signals = air.map((value, pixel) => value - dark[pixel]);
  if (!(quantile(signals, 0.75) > 0.1 * Math.abs(quantile(dark, 0.5))))
    refuseInput(
      'the air scan is hardly brighter than the dark scan: was the beam on, and are the two the right way round?',
    );
}

/** A bowtie falls away from one brightest place. This is how far a profile is darker than places on both of its sides. */
function valleyOf(falls: Float32Array): number {
  const lowest = (side: Float32Array): number => side.reduce((least, fall) => Math.min(least, fall));
  return Math.max(
    ...falls.map((fall, k) => fall - Math.max(lowest(falls.subarray(0, k + 1)), lowest(falls.subarray(k)))),
  );
}

export function checkAirIsEmpty(calibration: Calibration): void {
  const {
    flatField,
    darkField,
    defects,
    geometry: { columns, rows },
  } = calibration;
  const profile = airProfileOf(calibration);
  const refuse = (sign: string): never =>
    refuseInput(`the air scan has something in it: ${sign}. Take the couch and all else out of the beam`);
  if (Math.max(valleyOf(profile.byColumn), valleyOf(profile.byRow)) > DEEPEST_VALLEY)
    refuse('a dark band crosses it');

  const fall = fallIn(profile, { top: 0, bottom: rows, left: 0, right: columns }).values;
  const bin = Math.max(1, Math.min(Math.round(Math.max(columns, rows) / PATCHES), columns, rows));
  const [signals, good] = [
    flatField.map((flat, pixel) => (defects[pixel] ? 0 : (flat - darkField[pixel]) * Math.exp(fall[pixel]))),
    defects.map((defect) => 1 - defect),
  ].map((values) => binned({ values, columns, rows }, bin));
  const levels = signals.values.map((signal, at) => signal / good.values[at]);
  const usual = quantile(levels.filter(Number.isFinite), 0.5);
  // A collimator darkens whole rows and columns, or the rim. A patch counts if brighter ones lie on all four sides.
  const isDark = (at: number): boolean => {
    const [column, row] = [at % signals.columns, Math.floor(at / signals.columns)];
    const [across, down] = [
      levels.subarray(row * signals.columns, (row + 1) * signals.columns),
      levels.filter((_, other) => other % signals.columns === column),
    ];
    const bright = (side: Float32Array): boolean =>
      side.some((level) => Math.log(level / levels[at]) > DARKEST_PATCH);
    const sides = [
      across.subarray(0, column),
      across.subarray(column),
      down.subarray(0, row),
      down.subarray(row),
    ];
    return sides.filter(bright).length >= 3;
  };
  const dark = levels.findIndex((level, at) => Math.log(usual / level) > DARKEST_PATCH && isDark(at));
  if (dark >= 0)
    refuse(
      `there is a shadow near column ${bin * (dark % signals.columns)}, row ${bin * Math.floor(dark / signals.columns)}`,
    );
}
