// Conventions, against the programs that set them. Nothing here is timed.
import fs from 'node:fs';
import path from 'node:path';
import { readNpy } from '../dist/io/npy';
import { readFrames } from '../dist/io/projections';
import { peer, shortarc } from './programs';
import type { Row } from './rows';

/** Both are FDKs, with their own interpolation. A mirror or a shift of one voxel gives several times this. */
const MOST_GAP_HU = 12;
const VOLUMES = ['ours.mha', 'ours.nii.gz', 'ours.nrrd'];

export async function* filesRows(folder: string): AsyncGenerator<Row> {
  const at = (name: string): string => path.join(folder, name);
  const { hisPitchMm } = JSON.parse(peer('rtk_files', folder, 'write').output) as { hisPitchMm: number };
  const scan = { waterPerMm: 0.02, volume: { size: [80, 80, 24], voxelMm: [2, 2, 2] } };
  fs.writeFileSync(at('scan.json'), JSON.stringify(scan));
  const options = ['--geometry', at('geometry.xml'), '--scan', at('scan.json'), '--method', 'analytic'];
  for (const name of VOLUMES) shortarc('reconstruct', at('stack.mha'), ...options, '--out', at(name));
  const gaps = JSON.parse(peer('rtk_files', folder, 'read', ...VOLUMES).output) as Record<string, number>;
  for (const [name, gapHu] of Object.entries(gaps)) {
    yield {
      work: "FDK of RTK's stack and XML, with tilts and offsets",
      ours: `${name}, placed by ITK`,
      against: "RTK's FDK",
      result: `${gapHu.toFixed(1)} HU RMS`,
      target: MOST_GAP_HU,
      met: gapHu < MOST_GAP_HU,
    };
  }

  const [ours, theirs] = [await readFrames(at('frame.his')), await readNpy(at('his.npy'))];
  const differing = ours.mean.filter((count, pixel) => count !== 2 ** 16 - theirs.values[pixel]).length;
  const pitchMm = ours.scan.detector?.columnPitchMm;
  yield {
    work: 'A made-up .his frame',
    ours: `pitch ${pitchMm} mm`,
    against: `RTK's reader, pitch ${hisPitchMm} mm`,
    result: `${differing} pixels differ`,
    target: 0,
    met: differing === 0 && pitchMm === hisPitchMm,
  };
}
