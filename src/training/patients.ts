import { type CtImages, sliceSpacingMm } from '../simulation/anatomy';
import { ShortarcError } from '../support/errors';

const VALIDATION_SHARE = 0.06;

export const patientsOf = (series: readonly CtImages[]): string[] => [
  ...new Set(series.map(({ patient }) => patient)),
];

/**
 * For training and for validation, with no patient on both sides. Validation takes those with the fewest slices. If
 * two have a volume it takes one of them too, at `volumeRank` from 0 for the fewest slices to 1.
 */
export function splitByPatient(
  series: readonly CtImages[],
  validate: boolean,
  volumeRank: number,
): [CtImages[], CtImages[]] {
  const slicesOf = (patient: string): number =>
    series.reduce((sum, one) => sum + (one.patient === patient ? one.zMm.length : 0), 0);
  const patients = patientsOf(series).sort((a, b) => slicesOf(a) - slicesOf(b));
  if (patients.length < (validate ? 2 : 1)) {
    throw new ShortarcError(
      'invalid-input',
      'training needs axial CT of two patients, or of one with validationScans at 0',
    );
  }
  const withVolume = patients.filter((patient) =>
    series.some((one) => one.patient === patient && sliceSpacingMm(one)),
  );
  const held = new Set(validate ? patients.slice(0, Math.ceil(VALIDATION_SHARE * patients.length)) : []);
  if (validate && withVolume.length > 1)
    held.add(withVolume[Math.floor(volumeRank * (withVolume.length - 1))]);
  return [
    series.filter(({ patient }) => !held.has(patient)),
    series.filter(({ patient }) => held.has(patient)),
  ];
}
