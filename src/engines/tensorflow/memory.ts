/** What a job needs of a card's memory. docs/gpu.md compares this with counts. */
import { type Geometry, sinogramShape, sizeOf, volumeShape } from '../../geometry/geometry';
import { RAY_FIELDS } from '../rays';

export interface JobSize {
  method: 'analytic' | 'tv' | 'network';
  geometry: Geometry;
  /** Whether the sinogram has a mask. */
  masked: boolean;
}

/** The whole tensors that each method holds at its peak. */
const HELD: Record<JobSize['method'], Record<'volumes' | 'sinograms', number>> = {
  analytic: { volumes: 4, sinograms: 0 },
  tv: { volumes: 13, sinograms: 3 },
  network: { volumes: 11, sinograms: 4 },
};
/** An FBP takes its views in batches, and holds several copies of one while it weighs and filters it. */
const FBP = { batchSamples: 2 ** 24, copies: 8 };

/** For a thin slab of the CNN, cuDNN's workspace, and the gaps between tensors. */
export const LEAST_SPARE_BYTES = 2 ** 29;

/** Of the tensors that cannot be cut into slabs. */
export function wholeTensorBytes({ method, geometry, masked }: JobSize): number {
  const { volumes, sinograms } = HELD[method];
  const [views, columns, rows] = sinogramShape(geometry);
  const samples = views * columns * rows;
  const values =
    volumes * sizeOf(volumeShape(geometry)) +
    (sinograms + (masked && sinograms ? 2 : 0)) * samples +
    FBP.copies * Math.min(samples, FBP.batchSamples) +
    3 * RAY_FIELDS * views * columns;
  return values * Float32Array.BYTES_PER_ELEMENT;
}
