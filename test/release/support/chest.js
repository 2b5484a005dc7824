/**
 * The chest phantom, with exact line integrals and seeded noise. The pinned volumes were made from what this
 * file gives, so it shares no code with the simulator, and its results must never change.
 */
const WATER_PER_MM = 0.02;

const cosSin = (deg) => [Math.cos((deg * Math.PI) / 180), Math.sin((deg * Math.PI) / 180)];

/** Centre in mm, radii in mm, HU added to what lies beneath, and the turn about z in degrees. */
const ELLIPSOIDS = [
  [[0, 0, 0], [150, 105, 900], 900, 0],
  [[0, 0, 0], [139, 95, 880], 140, 0],
  [[-70, 2, 10], [42, 62, 130], -850, -10],
  [[78, 12, 10], [34, 54, 125], -850, 14],
  [[12, -36, -5], [33, 30, 55], 130, 30],
  [[17, 28, 0], [11, 11, 500], 180, 0],
  [[-3, 60, 0], [18, 16, 600], 650, 0],
  [[-3, 60, 0], [14, 12, 590], -420, 0],
  [[-3, 85, 0], [5, 8, 400], 550, 0],
  [[0, -84, 0], [15, 5, 100], 500, 0],
  [[-76, -14, 0], [7, 7, 7], 830, 0],
  ...[-50, -15, 20, 55, 125, 160, 195, 230].map((deg) => {
    const [cos, sin] = cosSin(deg);
    return [[129 * cos, 86 * sin, 0], [4, 9, 60], 650, deg];
  }),
].map(([[x, y, z], [a, b, c], hu, turnDeg]) => {
  const [cos, sin] = cosSin(turnDeg);
  return { x, y, z, a, b, c, hu, cos, sin };
});

/** A circular scan whose detector is `fieldMm` wide at the axis. */
function scanOf({ beam, fromDeg, arcDeg, views, size, voxelMm, fieldMm = 330, rows = size[2], ...rest }) {
  const { pitchInVoxels = 0.8, detector } = rest;
  const magnification = beam === 'parallel' ? 1 : 1.5;
  return {
    beam,
    anglesDeg: Array.from({ length: views }, (_, view) => fromDeg + (arcDeg * view) / (views - 1)),
    ...(beam !== 'parallel' && { sourceToAxisMm: 800, sourceToDetectorMm: 1200 }),
    detector: {
      shape: 'flat',
      columns: Math.round(fieldMm / (pitchInVoxels * voxelMm)),
      rows,
      columnPitchMm: pitchInVoxels * voxelMm * magnification,
      rowPitchMm: voxelMm * (beam === 'cone' ? magnification : 1),
      columnOffsetMm: 0,
      rowOffsetMm: 0,
      ...detector,
    },
    volume: { size, voxelMm: [voxelMm, voxelMm, voxelMm] },
    waterPerMm: WATER_PER_MM,
  };
}

/** A point of the ray and its direction, by docs/scan-description.md. */
function rayOf({ beam, detector, sourceToAxisMm, sourceToDetectorMm }, angleDeg, row, column) {
  const [cos, sin] = cosSin(angleDeg);
  const at = (along, across, z) => [along * sin + across * cos, across * sin - along * cos, z];
  const acrossMm = (column - (detector.columns - 1) / 2) * detector.columnPitchMm + detector.columnOffsetMm;
  const zMm = detector.rowOffsetMm - (row - (detector.rows - 1) / 2) * detector.rowPitchMm;
  if (beam === 'parallel') return [at(0, acrossMm, zMm), at(1, 0, 0)];
  const riseMm = beam === 'cone' ? zMm : 0;
  const fanRad = acrossMm / sourceToDetectorMm;
  return [
    at(-sourceToAxisMm, 0, zMm - riseMm),
    detector.shape === 'arc'
      ? at(sourceToDetectorMm * Math.cos(fanRad), sourceToDetectorMm * Math.sin(fanRad), riseMm)
      : at(sourceToDetectorMm, acrossMm, riseMm),
  ];
}

function lineIntegral([start, towards]) {
  let sum = 0;
  for (const { x, y, z, a, b, c, hu, cos, sin } of ELLIPSOIDS) {
    // In the frame where the ellipsoid is the unit ball.
    const px = ((start[0] - x) * cos + (start[1] - y) * sin) / a;
    const py = ((start[1] - y) * cos - (start[0] - x) * sin) / b;
    const pz = (start[2] - z) / c;
    const dx = (towards[0] * cos + towards[1] * sin) / a;
    const dy = (towards[1] * cos - towards[0] * sin) / b;
    const dz = towards[2] / c;
    const square = dx * dx + dy * dy + dz * dz;
    const discriminant = (px * dx + py * dy + pz * dz) ** 2 - square * (px * px + py * py + pz * pz - 1);
    if (discriminant > 0) sum += (hu * 2 * Math.sqrt(discriminant)) / square;
  }
  return (sum * Math.hypot(...towards) * WATER_PER_MM) / 1000;
}

/** Park and Miller's generator, between 0 and 1. */
function uniforms() {
  let state = 20_000_003;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

/** With `photons` a pixel in air, the line integrals get Gaussian noise of Poisson's variance. */
function acquire(scan, photons = Infinity) {
  const { rows, columns } = scan.detector;
  const uniform = uniforms();
  const values = new Float32Array(scan.anglesDeg.length * rows * columns).map((_, at) => {
    const angleDeg = scan.anglesDeg[Math.floor(at / (rows * columns))];
    const line = lineIntegral(rayOf(scan, angleDeg, Math.floor(at / columns) % rows, at % columns));
    const normal = Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    return line + normal * Math.sqrt(Math.exp(line) / photons);
  });
  return { scan, values, quantity: 'lineIntegral' };
}

function huAt(xMm, yMm, zMm) {
  let sum = -1000;
  for (const { x, y, z, a, b, c, hu, cos, sin } of ELLIPSOIDS) {
    const px = ((xMm - x) * cos + (yMm - y) * sin) / a;
    const py = ((yMm - y) * cos - (xMm - x) * sin) / b;
    if (px * px + py * py + ((zMm - z) / c) ** 2 < 1) sum += hu;
  }
  return sum;
}

/** `[z, y, x]`. Each voxel is the mean of nine points in its middle plane. */
function trueHu({ size: [nx, ny, nz], voxelMm }) {
  const thirds = [-1 / 3, 0, 1 / 3];
  return new Float32Array(nx * ny * nz).map((_, at) => {
    const x = (at % nx) - (nx - 1) / 2;
    const y = (Math.floor(at / nx) % ny) - (ny - 1) / 2;
    const z = Math.floor(at / (nx * ny)) - (nz - 1) / 2;
    let sum = 0;
    for (const dx of thirds)
      for (const dy of thirds) sum += huAt((x + dx) * voxelMm[0], (y + dy) * voxelMm[1], z * voxelMm[2]);
    return sum / 9;
  });
}

const rmsDifference = (a, b) =>
  Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0) / a.length);

module.exports = { acquire, rmsDifference, scanOf, trueHu, uniforms };
