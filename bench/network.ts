// The network as a whole process, from a file of projections to a file of voxels.
import path from 'node:path';
import { bodyPhantom, type Ellipsoid, projectEllipsoids } from '../dist/simulation/phantom';
import { checkTissue, CLINICAL_SCAN, clinicalLines } from './clinical-scan';
import { shortarc } from './programs';
import { type Row, timing } from './rows';
import { coneScan, writeProjections } from './scans';
import { measureUnit } from './units';

const [WIDE_BODY, MOST_FOR_WIDE_BODY] = [1.5, 1.6];

export async function* networkRows(folder: string): AsyncGenerator<Row> {
  const inUnits = measureUnit(folder);
  const scan = coneScan(150);
  const contained = shortarc(...(await writeProjections(folder, scan)));
  yield inUnits('Network, 256³ from 200 views', contained, 3, 1200);

  const scale = (WIDE_BODY * scan.volume.size[0] * scan.volume.voxelMm[0]) / 2 / bodyPhantom[0].radiiMm[0];
  const enlarge = ([x, y, z]: Ellipsoid['centreMm']): Ellipsoid['centreMm'] => [
    scale * x,
    scale * y,
    scale * z,
  ];
  const body = bodyPhantom.map((part) => ({
    ...part,
    centreMm: enlarge(part.centreMm),
    radiiMm: enlarge(part.radiiMm),
  }));
  const wide = shortarc(...(await writeProjections(folder, scan, projectEllipsoids(body, scan))));
  yield {
    work: `The same, of a body ${WIDE_BODY} times as wide as the field`,
    ours: timing(wide),
    against: 'the contained body',
    result: `${(wide.seconds / contained.seconds).toFixed(2)} times the time`,
    target: MOST_FOR_WIDE_BODY,
    met: wide.seconds <= MOST_FOR_WIDE_BODY * contained.seconds,
  };

  const clinical = shortarc(...(await writeProjections(folder, CLINICAL_SCAN, clinicalLines(CLINICAL_SCAN))));
  await checkTissue(path.join(folder, 'out.npy'));
  yield inUnits('Network, clinical size', clinical, 35, 6000);
}
