import type { PartialScan } from '../../geometry/scan';
import type { Acquisition } from '../../reconstruct/types';
import type { Dataset } from '../encoding/dataset';
import type { Keyword } from '../encoding/dictionary';
import type { Instance } from '../encoding/instance';
import type { PixelFormat } from '../encoding/pixel-format';
import type { Layout, Window } from '../layout';

export type DicomFormatName = 'xa' | 'enhanced-xa' | 'rt-image' | 'ct-pd' | 'shortarc';

/** One stored frame. */
export interface View {
  instance: Instance;
  pixels: PixelFormat;
  frame: number;
  attributes: Dataset;
}

export interface Reading {
  /** What the user states. A reader need not find, and must not refuse, what is given here. */
  given: PartialScan;
  /** A series that lacks some of its views is read, and flagged. */
  allowMissingViews?: boolean;
  /** Records a value that had to be assumed. A repeated sentence counts once. */
  assume(sentence: string): void;
}

/** Turns a view's stored values into its quantity, in place. */
export type Response = (values: Float32Array) => void;

/** What the attributes of a series say, in the conventions of the scan description. */
export interface Description {
  scan: PartialScan;
  quantity: Acquisition['quantity'];
  layout: Layout;
  /** The part of each stored frame that was exposed, if not all of it. */
  window?: Window;
  /** 1 for each pixel of a stored frame that some view hides, if there is any inside `window`. */
  hidden?: Uint8Array;
  /** One for each view. */
  responses: Response[];
}

export type RequiredKey =
  'anglesDeg' | 'sourceToAxisMm' | 'sourceToDetectorMm' | 'columnPitchMm' | 'rowPitchMm';

export interface Format {
  name: DicomFormatName;
  recognises(dataset: Dataset): boolean;
  pixelFormat(instance: Instance): PixelFormat;
  /** The attributes of each frame, where functional groups do not hold them. */
  framesOf?(dataset: Dataset, frames: number): Dataset[];
  describe(views: View[], reading: Reading): Description;
  /** The attribute to name when a value is missing. */
  sources: Partial<Record<RequiredKey, Keyword>>;
}
