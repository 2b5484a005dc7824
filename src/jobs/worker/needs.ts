/** What a job will take, from its headers alone. */
import { totalmem } from 'node:os';
import { parseScan } from '../../geometry/scan';
import { inspectProjections } from '../../io/projections';
import { estimateCost } from '../../reconstruct/cost';
import { outputGrid } from '../../reconstruct/prepare/output-grid';
import type { Method } from '../../reconstruct/types';
import { ShortarcError } from '../../support/errors';
import type { Settings } from '../settings';
import { MIB } from '../spool/space';
import type { Task } from './messages';

/** The attributes of a slice, and the rest of its last block. */
const SLICE_OVERHEAD_BYTES = 2 ** 14;

/** The result, the analytic volume beside it, and the error map. */
const ARRAYS: Record<Method, number> = { analytic: 1, tv: 2, network: 3 };

/** What the service's own process leaves of the container, or of the machine. */
export function memoryForJobs({ limits }: Settings): number {
  const allowed =
    limits.memoryMiB === undefined
      ? Math.min(process.constrainedMemory() || Infinity, totalmem())
      : limits.memoryMiB * MIB;
  return allowed - process.memoryUsage.rss();
}

/** Refuses a job that would not fit the memory, and says how much of the disk its result will take. */
export async function checkNeeds({
  paths,
  read,
  options,
  sendUncertainty,
  memoryBytes,
}: Task): Promise<{ diskBytes: number }> {
  const { scan: partial, missing } = await inspectProjections(paths, read);
  // Reading it will name what is missing.
  if (missing.length > 0) return { diskBytes: 0 };
  const scan = parseScan(partial);
  const { method = 'network' } = options;
  const needed = estimateCost(scan, method).memoryBytes;
  if (needed > memoryBytes) {
    const sizes = `about ${Math.ceil(needed / MIB)} MiB of memory, and ${Math.max(0, Math.floor(memoryBytes / MIB))} MiB is allowed`;
    throw new ShortarcError(
      'limit-exceeded',
      `the ${method} method would take ${sizes}: choose a coarser volume, or raise the limit`,
    );
  }
  const [columns, rows, slices] = outputGrid(scan).size;
  // A series has 16 bits a voxel, and an array 32.
  const [series, arrays] = [method === 'network' && sendUncertainty ? 2 : 1, ARRAYS[method]];
  return { diskBytes: slices * (columns * rows * (2 * series + 4 * arrays) + series * SLICE_OVERHEAD_BYTES) };
}
