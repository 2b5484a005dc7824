export const SOP_CLASSES = {
  xa: '1.2.840.10008.5.1.4.1.1.12.1',
  enhancedXa: '1.2.840.10008.5.1.4.1.1.12.1.1',
  rtImage: '1.2.840.10008.5.1.4.1.1.481.1',
  ct: '1.2.840.10008.5.1.4.1.1.2',
  secondaryCapture: '1.2.840.10008.5.1.4.1.1.7',
  rawData: '1.2.840.10008.5.1.4.1.1.66',
} as const;

/** The classes that can hold projections. CT Image and Raw Data do so only with the right private attributes. */
export const PROJECTION_SOP_CLASSES: readonly { uid: string; name: string }[] = [
  { uid: SOP_CLASSES.xa, name: 'X-Ray Angiographic Image Storage' },
  { uid: SOP_CLASSES.enhancedXa, name: 'Enhanced XA Image Storage' },
  { uid: SOP_CLASSES.rtImage, name: 'RT Image Storage' },
  { uid: SOP_CLASSES.ct, name: 'CT Image Storage' },
  { uid: SOP_CLASSES.rawData, name: 'Raw Data Storage' },
];
