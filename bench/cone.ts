// Cone projection and adjoint, against RTK and plastimatch.
import { agreement, readFloats, rearrange } from './arrays';
import * as plastimatch from './peers/plastimatch';
import { OPERATORS, operators, peer } from './programs';
import { fasterRow, type Row } from './rows';
import { coneScan, gigaUpdates, writeVolume } from './scans';

const TARGET = 5;
/** The peers work view by view and take minutes, so they get every tenth view and their times are scaled. */
const SPARSITY = 10;

export function* coneRows(folder: string): Generator<Row> {
  const scan = coneScan(360);
  writeVolume(folder, scan);
  const full = operators(folder);

  const sparse = coneScan(360, scan.anglesDeg.length / SPARSITY);
  const [views, { rows, columns }, [nx, ny, nz]] = [sparse.anglesDeg.length, scan.detector, scan.volume.size];
  writeVolume(folder, sparse);
  operators(folder);
  const ours = { project: readFloats(folder, 'ours-project'), adjoint: readFloats(folder, 'ours-adjoint') };
  const rtk = peer('rtk', folder, 'operators');
  const drr = plastimatch.project(folder, sparse);
  plastimatch.writeViews(
    folder,
    sparse,
    rearrange(ours.project, [views, rows, columns], (v, r, c) => (v * columns + c) * rows + rows - 1 - r),
  );
  const smear = plastimatch.fdk(folder, sparse, 'none');
  const plastimatchRuns = {
    project: drr,
    adjoint: {
      ...smear,
      seconds: smear.backprojectionSeconds,
      values: rearrange(smear.values, [ny, nx, nz], (y, x, z) => (z * ny + y) * nx + x),
    },
  };

  for (const name of OPERATORS) {
    const rtkRun = {
      ...rtk,
      seconds: JSON.parse(rtk.output)[name],
      values: readFloats(folder, `rtk-${name}`),
    };
    const peers = Object.entries({ RTK: rtkRun, plastimatch: plastimatchRuns[name] }).map(([who, run]) => ({
      name: who,
      seconds: run.seconds * SPARSITY,
      peakMb: run.peakMb,
      gigaUpdates: gigaUpdates(scan),
      // Their backprojectors are voxel-driven and weight distances otherwise, so they are no exact adjoints.
      agreement: agreement(ours[name], run.values, {
        tolerance: name === 'project' ? 0.03 : 0.15,
        rescale: true,
      }),
    }));
    const own = {
      seconds: JSON.parse(full.output)[name],
      peakMb: full.peakMb,
      gigaUpdates: gigaUpdates(scan),
    };
    yield fasterRow(`cone ${name}, 256³`, own, peers, TARGET);
  }
}
