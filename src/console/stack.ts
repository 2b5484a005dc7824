import type { SlicesView } from '../http/slices.js';
import type { JobView } from '../jobs/listing.js';
import type { Report } from '../reconstruct/types.js';
import { callJson } from './api.js';
import type { Layout } from './planes.js';
import { Voxels } from './voxels.js';
import { methodText, timeText } from './words.js';

export type StackKind = 'result' | 'analytic' | 'preview';

/** One set of images, and all that the viewer says about it. */
export interface Stack {
  jobId: string;
  kind: StackKind;
  title: string;
  isTrueHu: boolean;
  voxels: Voxels;
  uncertainty?: Voxels;
  /** A preview has none. */
  report?: Report;
}

export function stackTitle(job: JobView, kind: StackKind): string {
  if (kind === 'preview') return 'Preview: a coarse FBP, not the result';
  return kind === 'analytic'
    ? 'FBP of the same scan'
    : `${methodText(job)}, ${timeText(job.result?.createdAt ?? job.createdAt)}`;
}

export async function openStack(job: JobView, kind: StackKind): Promise<Stack> {
  const { id: jobId, report } = job;
  const named = { jobId, kind, title: stackTitle(job, kind) };
  if (kind === 'preview') {
    const path = `jobs/${jobId}/preview`;
    return {
      ...named,
      isTrueHu: false,
      voxels: new Voxels(await callJson<Layout>(path), (number) => `${path}/${number}`),
    };
  }
  const layout = await callJson<SlicesView>(`jobs/${jobId}/slices`);
  const voxelsOf = (volume: string): Voxels =>
    new Voxels(layout, (number) => `jobs/${jobId}/slices/${number}?volume=${volume}`);
  return {
    ...{ ...named, report, isTrueHu: !!report?.calibrated, voxels: voxelsOf(kind) },
    uncertainty:
      kind === 'result' && layout.volumes.includes('uncertainty') ? voxelsOf('uncertainty') : undefined,
  };
}
