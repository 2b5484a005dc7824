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

/** `network` takes whichever model is the default. Release 0.1.0 gave this scan to `body-small`. */
const OPTIONS = {
  analytic: { method: 'analytic' },
  tv: { method: 'tv' },
  'body-small': { model: 'body-small' },
  network: {},
};

/** The RMS error of each, in HU. */
async function errorsHu(root) {
  const { reconstruct } = require(join(root, 'dist/index.js'));
  const [acquisition, truth] = [acquire(SCAN, PHOTONS), trueHu(SCAN.volume)];
  const errors = {};
  for (const [name, options] of Object.entries(OPTIONS)) {
    const { volume } = await reconstruct(acquisition, { ...options, engine: 'cpu' });
    errors[name] = rmsDifference(truth, volume.hu);
  }
  return errors;
}

module.exports = { errorsHu };
