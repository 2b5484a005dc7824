/** What kind of scan a description is, in plain words. */
import { coverageOf } from '../../geometry/coverage';
import { fieldRadiusMm, isHalfFan } from '../../geometry/field';
import { toDegrees, wrapDeg } from '../../geometry/geometry';
import { orbitOf, wobbleMm } from '../../geometry/orbit';
import type { Scan } from '../../geometry/scan';
import { type Cost, estimateCost } from '../cost';
import { checkReconstructable } from '../prepare/reconstructable';
import { type Method, METHODS } from '../types';
import { arcReport } from './report';
import { shortfallOf } from './sufficiency';

const MOST_HOLES_NAMED = 4;
/** Less than this is rounding. */
const LEAST_WOBBLE_MM = 0.005;

export interface ScanSummary {
  halfFan: boolean;
  fieldDiameterMm: number;
  /** The gaps within the arc. */
  holes: { fromDeg: number; toDeg: number }[];
  missingArcDeg: number;
  missingDirectionDeg?: number;
  /** The furthest that the source, and the middle of the detector, stray from a circle. */
  wobbleMm: { source: number; detector: number };
  /** Of the orbit's axis from the patient's. */
  tiltDeg: number;
  /** For each method, what it takes and, if it cannot give true values, why. */
  methods: Record<Method, Cost & { shortfall?: string }>;
}

export function summarise(scan: Scan): ScanSummary {
  checkReconstructable(scan);
  const { gantry, frame } = orbitOf(scan);
  const { holes, stepDeg } = coverageOf(gantry);
  const { missingArcDeg, missingDirectionDeg } = arcReport(gantry);
  // The widest hole of a scan that does not go round is what lies beyond its arc.
  const beyond = holes.toSorted((a, b) => b.lengthDeg - a.lengthDeg).at(0);
  const methods = METHODS.map((method) => [
    method,
    { ...estimateCost(scan, method), shortfall: shortfallOf(method, gantry) },
  ]);
  return {
    halfFan: isHalfFan(gantry),
    fieldDiameterMm: 2 * fieldRadiusMm(gantry),
    holes: holes
      .filter((hole) => hole.bridge || hole !== beyond)
      .map(({ startDeg, lengthDeg }) => ({
        fromDeg: wrapDeg(startDeg - stepDeg / 2),
        toDeg: wrapDeg(startDeg + lengthDeg + stepDeg / 2),
      })),
    missingArcDeg,
    missingDirectionDeg,
    wobbleMm: wobbleMm(gantry),
    tiltDeg: toDegrees(Math.acos(frame.axes?.[2][2] ?? 1)),
    methods: Object.fromEntries(methods) as ScanSummary['methods'],
  };
}

/** Rows of a label and its words. */
export function summaryRows(summary: ScanSummary): [string, string][] {
  const {
    halfFan,
    fieldDiameterMm,
    holes,
    missingArcDeg,
    missingDirectionDeg = 0,
    wobbleMm: wobble,
    tiltDeg,
    methods,
  } = summary;
  const named = holes
    .slice(0, MOST_HOLES_NAMED)
    .map(({ fromDeg, toDeg }) => `${fromDeg.toFixed(0)} to ${toDeg.toFixed(0)}`);
  const more = holes.length > named.length ? `, and ${holes.length - named.length} more` : '';
  const strays = `the detector strays up to ${wobble.detector.toFixed(2)} mm from a circle, and the source ${wobble.source.toFixed(2)} mm`;
  return [
    [
      'field',
      `${fieldDiameterMm.toFixed(0)} mm across${halfFan ? ', by a half fan: the detector is set to one side' : ''}`,
    ],
    ['holes', holes.length ? `no views from ${named.join(', ')} degrees${more}` : 'none'],
    [
      'unseen',
      missingArcDeg
        ? `${missingArcDeg.toFixed(0)} degrees, around the direction ${missingDirectionDeg.toFixed(0)}`
        : 'nothing: every line in the field is measured',
    ],
    [
      'wobble',
      Math.max(wobble.source, wobble.detector) < LEAST_WOBBLE_MM
        ? 'none: the orbit is a rigid circle'
        : strays,
    ],
    ...(tiltDeg
      ? [
          ['tilt', `the orbit is tilted by ${tiltDeg.toFixed(1)} degrees against the patient`] as [
            string,
            string,
          ],
        ]
      : []),
    ...METHODS.map((method): [string, string] => {
      const { memoryBytes, seconds, shortfall } = methods[method];
      const time = seconds < 120 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
      return [
        method,
        `about ${(memoryBytes / 1e9).toFixed(1)} GB and ${time}${shortfall ? `; no true values, since ${shortfall}` : ''}`,
      ];
    }),
  ];
}
