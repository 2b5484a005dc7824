/** The calibration's page: one HTML file with its pictures inside, and no script. It holds numbers, and no text from a file. */
import type { Calibration, CalibrationManifest, Sag } from '../reconstruct/corrections/calibration-folder';
import { airProfileOf } from '../reconstruct/corrections/physics/air-profile';
import { encodePng, type Picture } from '../support/png';
import { DISCLAIMER, VERSION } from '../support/product';
import { mean, quantile } from '../support/statistics';
import { type WaterResult, waterTable } from './results';

const WATER_WINDOW_HU = [-200, 200];
const STYLE = `body{font:16px/1.5 system-ui,sans-serif;max-width:56rem;margin:2rem auto;padding:0 1rem;color:#1c2430}
table{border-collapse:collapse}th,td{padding:.25rem 1rem .25rem 0;text-align:left;border-bottom:1px solid #d5dae1}
figure{display:inline-block;margin:1rem 1rem 0 0;vertical-align:top;width:26rem;max-width:100%}.water figure{width:12.5rem}
img,svg{width:100%}img{image-rendering:pixelated}figcaption,footer{color:#556;font-size:.9rem}footer{margin-top:2rem}
.verdict{padding:.5rem 1rem;font-weight:600;background:#fdf3d4}.passed{background:#dcf3e1}.failed{background:#fbdcdc}`;

const table = ([heading, ...rows]: string[][]): string =>
  `<table><tr>${heading.map((cell) => `<th>${cell}</th>`).join('')}</tr>` +
  `${rows.map((row) => `<tr>${row.map((cell) => `<td>${cell}</td>`).join('')}</tr>`).join('')}</table>`;

const list = (items: string[]): string => `<ul>${items.map((item) => `<li>${item}</li>`).join('')}</ul>`;

const figure = (content: string, caption: string): string =>
  `<figure>${content}<figcaption>${caption}</figcaption></figure>`;

const picture = (shown: Picture, window: number[], caption: string): string =>
  figure(
    `<img alt="${caption}" src="data:image/png;base64,${encodePng([[shown]], window).toString('base64')}">`,
    caption,
  );

/** Dots, since an arc may have a gap. */
function chart(points: number[][], caption: string): string {
  const [[left, right], [low, high]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values, ...(axis ? [0] : [])), Math.max(...values, Math.min(...values) + 0.1, 0)];
  });
  const [x, y] = [
    (at: number) => 50 + (340 * (at - left)) / (right - left),
    (at: number) => 160 - (150 * (at - low)) / (high - low),
  ];
  const label = (across: number, down: number, anchor: string, value: number): string =>
    `<text x="${across}" y="${down}" text-anchor="${anchor}" font-size="12">${Number(value.toPrecision(3))}</text>`;
  const dots = points.map(([at, value]) => `M${x(at).toFixed(1)} ${y(value).toFixed(1)}h0`).join('');
  return figure(
    `<svg viewBox="0 0 400 180" role="img" aria-label="${caption}"><path d="M50 10V160M50 ${y(0).toFixed(1)}H390" stroke="#889"/>` +
      `<path d="${dots}" stroke="#1668b8" stroke-width="3" stroke-linecap="round"/>` +
      `${label(45, 15, 'end', high)}${label(45, 160, 'end', low)}${label(50, 176, 'start', left)}${label(390, 176, 'end', right)}</svg>`,
    caption,
  );
}

function panelSection(calibration: Calibration): string {
  const { geometry, flatField, darkField, defects } = calibration;
  const size = { width: geometry.columns, height: geometry.rows };
  const signals = flatField.map((flat, pixel) => flat - darkField[pixel]);
  const count = defects.reduce((sum, defect) => sum + defect, 0);
  const { byColumn } = airProfileOf(calibration);
  return (
    '<h2>Panel and beam</h2>' +
    picture({ ...size, values: signals }, [0, quantile(signals, 0.999)], 'The gains: air less dark') +
    picture(
      { ...size, values: defects },
      [0, 1],
      `The defect map: ${count} of ${defects.length} pixels, in white`,
    ) +
    chart(
      Array.from(byColumn, (fall, column) => [column, Math.exp(-fall)]),
      'The bowtie: the share of the brightest signal, by column',
    )
  );
}

function sagSection(sag: Sag[], { geometry }: Calibration): string {
  const curves = (['acrossMm', 'downMm'] as const).map((key) => sag.map((one) => one[key]));
  const [across, down] = curves.map(mean);
  const spans = curves.map((values) => (Math.max(...values) - Math.min(...values)).toFixed(2));
  return (
    '<h2>Offset and sag</h2>' +
    table([
      ['', 'Described offset, mm', 'Mean found, mm', 'Sag, peak to peak, mm'],
      [
        'Across the columns',
        geometry.columnOffsetMm.toFixed(2),
        (geometry.columnOffsetMm - across).toFixed(2),
        spans[0],
      ],
      ['Along the axis', geometry.rowOffsetMm.toFixed(2), (geometry.rowOffsetMm + down).toFixed(2), spans[1]],
    ]) +
    ['columns', 'rows']
      .map((towards, k) =>
        chart(
          sag.map(({ angleDeg }, view) => [angleDeg, curves[k][view]]),
          `The ball's shadow in mm towards higher ${towards}, by angle in degrees`,
        ),
      )
      .join('')
  );
}

function waterSection(
  { spectrum, scatter }: NonNullable<Calibration['water']>,
  results: WaterResult[],
): string {
  const { ratio, leak, strips } = scatter.grid;
  const pictures = results.flatMap((result) =>
    (['before', 'after'] as const).map((when) =>
      picture(result[when].picture, WATER_WINDOW_HU, `${result.diameterMm} mm, ${when}`),
    ),
  );
  return (
    `<h2>Water</h2>${table(waterTable(results))}<div class="water">${pictures.join('')}</div>` +
    `<p>The grey scale runs from ${WATER_WINDOW_HU.join(' to ')} HU. The mean is that of five regions, and the uniformity is the most that an ` +
    'outer one differs from the middle one. What a short arc or a narrow field alone would do is left out. These are the scans that were fitted, so check with another object too.</p>' +
    table([
      ['Fitted', 'Value'],
      ['Filter at the brightest ray', `${spectrum.filterMmAl.toFixed(1)} mm of aluminium`],
      ["The bowtie's hardening, against aluminium's", spectrum.bowtieShare.toFixed(2)],
      [
        'Scale of Compton and of Rayleigh scatter',
        `${scatter.comptonScale.toFixed(2)} and ${scatter.rayleighScale.toFixed(2)}`,
      ],
      [
        'Anti-scatter grid',
        ratio ? `Ratio ${ratio}, strips along the ${strips}, leak ${(100 * leak).toFixed(0)}%` : 'None',
      ],
      [
        'Water beyond the beam, at each end',
        `${scatter.beyondBeamMm.toFixed(0)} mm, as is assumed of patients`,
      ],
      ...results.map(({ diameterMm, xMm, yMm, misfit }) => [
        `Cylinder of ${diameterMm} mm`,
        `At x ${xMm.toFixed(1)}, y ${yMm.toFixed(1)} mm, with ${(100 * misfit).toFixed(1)}% of its signal unexplained`,
      ]),
    ])
  );
}

export function pageOf(
  { id, createdAt }: CalibrationManifest,
  calibration: Calibration,
  results: WaterResult[],
  lacks: string[],
): string {
  const { geometry, kvp, water, sag, failures } = calibration;
  const [kind, verdict] = failures.length
    ? ['failed', `Failed: ${failures.join('; ')}.`]
    : water
      ? ['passed', 'Passed: the water is within its limits.']
      : ['partial', 'Partial: air and dark alone.'];
  const mm = (value?: number): string =>
    value === undefined ? 'none' : `${Number(value.toPrecision(5))} mm`;
  return [
    `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">`,
    `<title>Calibration ${id}</title><style>${STYLE}</style><h1>Calibration ${id}</h1><p class="verdict ${kind}">${verdict}</p>`,
    table([
      ['Made', 'Voltage', 'Panel', 'Source to axis', 'Source to detector'],
      [
        `${createdAt.slice(0, 16).replace('T', ' ')} UTC`,
        kvp ? `${kvp} kV` : 'unknown',
        `${geometry.columns} x ${geometry.rows} at ${mm(geometry.columnPitchMm)}`,
        mm(geometry.sourceToAxisMm),
        mm(geometry.sourceToDetectorMm),
      ],
    ]),
    lacks.length ? `<h2>What it lacks</h2>${list(lacks)}` : '',
    water ? waterSection(water, results) : '',
    sag ? sagSection(sag, calibration) : '',
    panelSection(calibration),
    `<footer>Shortarc ${VERSION}. ${DISCLAIMER}.</footer></html>\n`,
  ].join('\n');
}
