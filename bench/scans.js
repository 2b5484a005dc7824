// The scans that are timed, all of one chest phantom.
const fs = require('node:fs');
const path = require('node:path');
const { writeNpy } = require('../dist/io/npy');
const {
  bodyPhantom,
  drawEllipsoids,
  projectEllipsoids,
  WATER_PER_MM,
} = require('../dist/simulation/phantom');
const { writeFloats } = require('./arrays');

const PHANTOM_WIDTH_MM = 336;

function scanOf(beam, { views, stepDeg, columns, rows, size, pitchMm = 1 }) {
  return {
    beam,
    // plastimatch's gantry starts here and turns this way.
    anglesDeg: Array.from({ length: views }, (_, view) => -90 - view * stepDeg),
    ...(beam !== 'parallel' && { sourceToAxisMm: 1000, sourceToDetectorMm: 1500 }),
    detector: {
      shape: 'flat',
      columns,
      rows,
      columnPitchMm: pitchMm,
      rowPitchMm: 1,
      columnOffsetMm: 0,
      rowOffsetMm: 0,
    },
    volume: { size, voxelMm: [1, 1, 1] },
    waterPerMm: WATER_PER_MM,
  };
}

const sliceScan = (beam, slices) =>
  scanOf(beam, {
    views: 150,
    stepDeg: 1,
    columns: 725,
    rows: slices,
    size: [512, 512, slices],
    pitchMm: beam === 'fan' ? 1.5 : 1,
  });

const coneScan = (arcDeg, views = 200) =>
  scanOf('cone', { views, stepDeg: arcDeg / views, columns: 384, rows: 384, size: [256, 256, 256] });

function phantomFor({ volume: { size, voxelMm } }) {
  const shrink = (point) => point.map((mm) => (mm * size[0] * voxelMm[0]) / PHANTOM_WIDTH_MM);
  return bodyPhantom.map((part) => ({
    ...part,
    centreMm: shrink(part.centreMm),
    radiiMm: shrink(part.radiiMm),
  }));
}

const linesOf = (scan) => projectEllipsoids(phantomFor(scan), scan);

function writeScan(folder, scan) {
  fs.writeFileSync(path.join(folder, 'scan.json'), JSON.stringify(scan));
}

/** For the operators: `volume`, as `[y, x, z]` in units of water. */
function writeVolume(folder, scan) {
  const volume = drawEllipsoids(phantomFor(scan), scan.volume);
  writeScan(folder, scan);
  writeFloats(volume, folder, 'volume');
  return volume;
}

/** For the command line. Gives the arguments that reconstruct it into `out.npy`. */
async function writeProjections(folder, scan, lines = linesOf(scan)) {
  const [input, description, out] = ['lines.npy', 'scan.json', 'out.npy'].map((name) =>
    path.join(folder, name),
  );
  const { rows, columns } = scan.detector;
  writeScan(folder, scan);
  await writeNpy(input, { shape: [scan.anglesDeg.length, rows, columns], values: lines });
  return ['reconstruct', input, '--scan', description, '--engine', 'cpu', '--out', out];
}

/** In thousands of millions of voxel-view updates. */
const gigaUpdates = ({ anglesDeg, volume: { size } }) =>
  (anglesDeg.length * size[0] * size[1] * size[2]) / 1e9;

module.exports = { scanOf, sliceScan, coneScan, linesOf, writeVolume, writeProjections, gigaUpdates };
