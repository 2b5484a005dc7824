import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../src/support/product';
import { scratch } from './scratch';
import { afterTest } from './site';

/**
 * In the reconstructors that start from now on, `tv` gives a known error map: 80 HU in the half at the patient's left
 * and 10 HU in the other. After `pause`, it stops half way until `resume`.
 */
export function stageTv() {
  const [preload, pauseFile] = ['stage.js', 'pause'].map((name) => join(scratch(), name));
  writeFileSync(
    preload,
    `if (process.argv[1]?.endsWith('reconstructor.js')) {
      const library = require(${JSON.stringify(join(PACKAGE_ROOT, 'dist/reconstruct/reconstruct.js'))});
      const { reconstruct } = library;
      const { setTimeout: sleep } = require('node:timers/promises');
      library.reconstruct = async (acquisition, options) => {
        if (options.method !== 'tv') return reconstruct(acquisition, options);
        for (const fraction of [0.25, 0.5]) await sleep(5, options.onProgress(fraction));
        while (require('node:fs').existsSync(${JSON.stringify(pauseFile)})) await sleep(20);
        const made = await reconstruct(acquisition, options);
        const [columns] = made.volume.size;
        const hu = made.volume.hu.map((_, at) => (at % columns >= columns / 2 ? 80 : 10));
        const report = { ...made.report, unsureShare: 0.5 };
        return { ...made, report, uncertainty: { ...made.volume, hu } };
      };
    }`,
  );
  const env = jest.replaceProperty(process, 'env', {
    ...process.env,
    NODE_OPTIONS: `--require "${preload}"`,
  });
  afterTest(() => env.restore());
  return { pause: () => writeFileSync(pauseFile, ''), resume: () => rmSync(pauseFile) };
}
