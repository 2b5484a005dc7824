/** What a CT series says of how it was made, and of how far to trust it. */
import type { Report } from '../reconstruct/types';
import { DISCLAIMER } from '../support/product';
import type { Attributes } from './encoding/encoder';

const MAX_LENGTHS = { LO: 64, ST: 1024, LT: 10240 } as const;

export function seriesText(report: Report): Attributes {
  const { method, model, beam, views, arcDeg, missingArcDeg, missingDirectionDeg } = report;
  const { calibrated, truncated, flags, corrections = [], assumptions } = report;
  const derivation =
    `${DISCLAIMER}. Reconstructed by method ${method}${model ? `, model ${model},` : ''} ` +
    `from ${views} ${beam}-beam views over ${arcDeg.toFixed(1)} degrees.`;
  const corrected =
    corrections.length > 0 ? ` Corrections: ${corrections.map(({ name }) => name).join(', ')}.` : '';
  const comments = [
    derivation,
    !calibrated && 'Not calibrated: the values are not true HU.',
    ...flags.map(({ code, message }) => `Flag ${code}: ${message}`),
    missingDirectionDeg !== undefined &&
      `Missing: ${Math.round(missingArcDeg)} degrees of arc, around the direction ${Math.round(missingDirectionDeg)} degrees ` +
        `(0 is front to back, 90 is side to side). Edges that run that way were not measured.`,
    truncated && 'Truncated: the object is wider than the detector.',
    ...corrections.map(({ name, message }) => `Correction ${name}: ${message}`),
    ...assumptions,
  ].filter((line) => typeof line === 'string');
  return {
    SeriesDescription: seriesDescription(report),
    DerivationDescription: ascii(derivation + corrected).slice(0, MAX_LENGTHS.ST),
    ImageComments: comments.map(ascii).join('\r\n').slice(0, MAX_LENGTHS.LT),
  };
}

/** It is all that many viewers show, so it carries the warnings, and is shortened from the least of them. */
function seriesDescription({ method, arcDeg, calibrated, truncated, flags }: Report): string {
  const codes = [...new Set(flags.map(({ code }) => code))];
  const gravest = codes.filter((code) => code === 'insufficient-data');
  const others = codes.filter((code) => !gravest.some((one) => one === code));
  const all = codes.length > 0 && `FLAGGED ${[...gravest, ...others].join(',')}`;
  const few = gravest.length > 0 ? `FLAGGED ${gravest[0]}+${others.length}` : `FLAGGED x${codes.length}`;
  const [arc, unit] = [`${Math.round(arcDeg)}deg`, !calibrated && 'UNCALIBRATED'];
  const forms = [
    [arc, unit, truncated && 'TRUNCATED', all],
    [arc, unit, all],
    [arc, unit, few],
    [unit, few],
  ].map((words) => ['Shortarc', method, ...words].filter(Boolean).join(' '));
  return forms.find(({ length }) => length <= MAX_LENGTHS.LO) ?? forms[3].slice(0, MAX_LENGTHS.LO);
}

/** Added text must read the same in whichever character set the source uses. */
function ascii(text: string): string {
  return text.replaceAll('°', ' degrees').replace(/[^ -~]/g, '?');
}
