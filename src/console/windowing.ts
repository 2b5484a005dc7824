/** The range of values that runs from black to white. */
export interface GreyWindow {
  levelHu: number;
  widthHu: number;
}

export type Colour = [red: number, green: number, blue: number];

/** Each is given the slice on show. */
export const PRESETS: Record<string, (values: Float32Array) => GreyWindow> = {
  'Soft tissue': () => ({ levelHu: 40, widthHu: 400 }),
  Lung: () => ({ levelHu: -600, widthHu: 1500 }),
  Bone: () => ({ levelHu: 500, widthHu: 2000 }),
  Brain: () => ({ levelHu: 40, widthHu: 80 }),
  'Full range': (values) => {
    const least = values.reduce((a, b) => (b < a ? b : a), Infinity);
    const most = values.reduce((a, b) => (b > a ? b : a), -Infinity);
    return least <= most
      ? { levelHu: (least + most) / 2, widthHu: most - least }
      : { levelHu: 0, widthHu: 2000 };
  },
};

/** From the least. Their lightness falls, so that they differ to any eye. */
export const ERROR_BANDS: { fromHu: number; colour: Colour }[] = [
  { fromHu: 25, colour: [255, 235, 60] },
  { fromHu: 50, colour: [255, 130, 0] },
  { fromHu: 100, colour: [220, 0, 110] },
];
const TINT = 0.5;

/** A value of NaN gets the colour `absent`, so that it cannot pass for a measurement. */
export function paint(
  { data }: ImageData,
  values: Float32Array,
  { levelHu, widthHu }: GreyWindow,
  absent: Colour,
): void {
  const [blackHu, greyPerHu] = [levelHu - widthHu / 2, 255 / widthHu];
  for (let i = 0; i < values.length; i++) {
    // The array clamps and rounds what it is given.
    if (Number.isNaN(values[i])) for (let k = 0; k < 3; k++) data[4 * i + k] = absent[k];
    else data[4 * i] = data[4 * i + 1] = data[4 * i + 2] = (values[i] - blackHu) * greyPerHu;
    data[4 * i + 3] = 255;
  }
}

export function tint({ data }: ImageData, errorsHu: Float32Array): void {
  for (let i = 0; i < errorsHu.length; i++) {
    let band = ERROR_BANDS.length - 1;
    while (band >= 0 && !(errorsHu[i] >= ERROR_BANDS[band].fromHu)) band--;
    for (let k = 0; band >= 0 && k < 3; k++)
      data[4 * i + k] += TINT * (ERROR_BANDS[band].colour[k] - data[4 * i + k]);
  }
}
