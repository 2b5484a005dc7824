// FDK as a whole process, from a file of projections to a file of voxels.
import path from 'node:path';
import { readNpy } from '../dist/io/npy';
import { agreement, readFloats, rearrange } from './arrays';
import * as plastimatch from './peers/plastimatch';
import { fastestOf, peer, shortarc } from './programs';
import { fasterRow, type Row } from './rows';
import { coneScan, linesOf, writeProjections } from './scans';

const FDK_TARGET = 3;

/** The cube within the field of view, less its mean, since plastimatch has a scale and an offset of its own. */
function middle(values: Float32Array, width: number): Float32Array {
  const [half, start] = [width / 2, width / 4];
  const cube = rearrange(
    values,
    [half, half, half],
    (z, y, x) => ((z + start) * width + y + start) * width + x + start,
  );
  const mean = cube.reduce((sum, value) => sum + value) / cube.length;
  return cube.map((value) => value - mean);
}

export async function* processRows(folder: string): AsyncGenerator<Row> {
  // plastimatch has no short-scan weights, so FDK gets the whole circle.
  const scan = coneScan(360);
  const lines = linesOf(scan);
  const command = await writeProjections(folder, scan, lines);
  const fdk = fastestOf(3, () => shortarc(...command, '--method', 'analytic'));
  const [width] = scan.volume.size;
  const ours = middle((await readNpy(path.join(folder, 'out.npy'))).values, width);
  plastimatch.writeViews(folder, scan, lines);
  const peers = [
    { name: 'RTK', ...peer('rtk', folder, 'fdk'), values: readFloats(folder, 'rtk-fdk') },
    { name: 'plastimatch', ...fastestOf(2, () => plastimatch.fdk(folder, scan, 'ramp')) },
  ].map((run) => ({
    ...run,
    agreement: agreement(ours, middle(run.values, width), { tolerance: 0.1, rescale: true }),
  }));
  yield fasterRow('FDK, 256³, whole process', fdk, peers, FDK_TARGET);
}
