const { join } = require('node:path');
const { acquire, rmsDifference, scanOf, trueHu } = require('./chest');

/** A C-arm's scan of the chest phantom. */
const SCAN = scanOf({
  beam: 'cone',
  fromDeg: 100,
  arcDeg: -140,
  views: 90,
  size: [80, 80, 2],
  rows: 4,
  voxelMm: 4,
});
const PHOTONS = 1e6;

/** Each method's RMS error in HU. The network takes whichever model is the default. */
async function errorsHu(root) {
  const { reconstruct } = require(join(root, 'dist/index.js'));
  const [acquisition, truth] = [acquire(SCAN, PHOTONS), trueHu(SCAN.volume)];
  const errors = {};
  for (const method of ['analytic', 'tv', 'network']) {
    const { volume } = await reconstruct(acquisition, { method, engine: 'cpu' });
    errors[method] = rmsDifference(truth, volume.hu);
  }
  return errors;
}

module.exports = { errorsHu };
