// The methods of the paper's comparison, and the recipes of those that learn.
import { type Protocol, PROTOCOLS } from '../dist/evaluation/protocols';
import { PAPER_ARCHITECTURE } from '../dist/reconstruct/format1/architecture';
import { readNetwork } from '../dist/reconstruct/models/model-folder';
import { modelNamed } from '../dist/reconstruct/models/registry';
import type { Network } from '../dist/reconstruct/network/design';
import type { Method } from '../dist/reconstruct/types';

interface Entrant {
  title: string;
  /** PSNR and SSIM in Wang et al., on other patients. */
  published?: string;
  method?: Method;
  recipe?: { name: string } & Record<string, unknown>;
}

export const PROTOCOL = PROTOCOLS.find(({ name }) => name === 'fan-150') as Protocol;

/** As in the paper, every scan starts at the same angle. */
const common = {
  range: {
    beams: ['fan'],
    arcDeg: [149, 149],
    middleDeg: 74.5,
    views: [150, 150],
    gridSize: [256, 256],
    maxPitchInVoxels: 1,
    maxConeDeg: 0,
    maxNoiseHu: 10,
  },
  // The minutes decide how many are taken.
  steps: 1,
};
const scans = { scan: PROTOCOL.scan, noiseFree: 1, phantoms: 0, warp: 0.07 };
const mix = [{ ...scans, slices: 4, residuals: 0, lesions: 0 }];

/** Each costs about as much for a pixel as DD-Net, which is at its full width. */
const postProcessor = (preset: string, pixelsPerStep: number): Entrant['recipe'] => ({
  ...common,
  name: preset,
  postProcessor: { preset, width: 16 },
  mix,
  pixelsPerStep,
  stepsPerScan: 10,
});

const { image, spectrum } = PAPER_ARCHITECTURE;

export const ENTRANTS: Entrant[] = [
  { title: 'FBP', published: '15.43 / 0.51', method: 'analytic' },
  { title: 'TV', published: '26.95 / 0.84', method: 'tv' },
  { title: 'Red-CNN', published: '28.69 / 0.86', recipe: postProcessor('red-cnn', 48_000) },
  { title: 'FBPConvNet', published: '27.97 / 0.84', recipe: postProcessor('fbpconvnet', 100_000) },
  { title: 'DD-Net', published: '27.15 / 0.82', recipe: postProcessor('dd-net', 100_000) },
  {
    title: 'The `paper` preset',
    published: '29.41 / 0.87',
    recipe: {
      ...common,
      name: 'paper',
      // The paper has three blocks on this protocol, and two slices in a batch.
      architecture: {
        ...PAPER_ARCHITECTURE,
        blocks: 3,
        image: { ...image, width: 16 },
        spectrum: { ...spectrum, width: 4 },
      },
      mix: [{ ...scans, slices: 2 }],
      scans: 100_000,
      validationScans: 0,
      steps: [common.steps],
      learningRate: 1e-3,
    },
  },
  {
    title: 'The design of `general`',
    recipe: {
      ...common,
      name: 'general-design',
      design: (readNetwork(modelNamed('general')) as Network).design,
      mix,
      poolScans: 80,
      validationScans: 0,
    },
  },
];
