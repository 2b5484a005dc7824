// The unit of whole-process times: plastimatch's FDK of 256³ in the same run, which takes the machine out of a figure.
import * as plastimatch from './peers/plastimatch';
import { fastestOf, type Run } from './programs';
import { type Row, timing } from './rows';
import { coneScan, linesOf } from './scans';

export type InUnits = (work: string, run: Run, mostUnits: number, mostMb: number) => Row;

export function measureUnit(folder: string): InUnits {
  const scan = coneScan(360);
  plastimatch.writeViews(folder, scan, linesOf(scan));
  const unit = fastestOf(2, () => plastimatch.fdk(folder, scan, 'ramp'));
  return (work, run, mostUnits, mostMb) => ({
    work,
    ours: timing(run),
    against: `plastimatch's FDK of 256³, ${timing(unit)}`,
    result: `${(run.seconds / unit.seconds).toFixed(1)} times the time`,
    target: `${mostUnits}, in ${mostMb} MB`,
    met: run.seconds <= mostUnits * unit.seconds && run.peakMb < mostMb,
  });
}
