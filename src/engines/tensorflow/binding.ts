import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { cacheDir, PACKAGE_ROOT } from '../../support/product';

const BINDING = '@tensorflow/tfjs-node-gpu';
export const KERNELS = join(PACKAGE_ROOT, 'src', 'engines', 'tensorflow', 'kernels');

function builtFolder(): string {
  return resolve(process.env.SHORTARC_TENSORFLOW_DIR ?? cacheDir('tensorflow'));
}

/** The wheel that the binding was built against, such as `tensorflow-cpu==2.19.1`. */
export function builtFrom(): string | undefined {
  const stamp = join(builtFolder(), 'built-from');
  return existsSync(stamp) ? readFileSync(stamp, 'utf8') : undefined;
}

/** The binding that scripts/build-tensorflow.js built, or else one installed beside this package. */
export function findBinding(): string | undefined {
  if (builtFrom() !== undefined) return join(builtFolder(), 'node_modules', BINDING);
  try {
    return createRequire(__filename).resolve(BINDING);
  } catch {
    return undefined;
  }
}

/** The library of Shortarc's own operations. It is named after its source, so one built from other source is not found. */
export function findOperations(): string | undefined {
  if (builtFrom() === undefined || !existsSync(KERNELS)) return undefined;
  const hash = createHash('sha256');
  for (const name of readdirSync(KERNELS).sort()) hash.update(readFileSync(join(KERNELS, name)));
  const library = join(builtFolder(), 'operations', `${hash.digest('hex').slice(0, 16)}.node`);
  return existsSync(library) ? library : undefined;
}
