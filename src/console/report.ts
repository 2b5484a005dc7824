import type { DeliveryView, JobView } from '../jobs/listing.js';
import type { Report } from '../reconstruct/types.js';
import { facts, h } from './dom.js';
import { METHOD_NAMES, numberText, originText, timeText, viewsText } from './words.js';

const percent = (share: number): string => `${numberText(100 * share, 2)}%`;

export function reportCard(report: Report): HTMLElement {
  const { method, model, engine, seconds, beam, views, arcDeg, missingArcDeg, fit, samples, assumptions } =
    report;
  const { calibration, corrections = [] } = report;
  return h(
    'section',
    { class: 'card', 'aria-label': 'Report' },
    h('h3', {}, 'Report'),
    facts({
      Method: METHOD_NAMES[method],
      Model: model,
      Calibration: calibration && `${calibration.id}, of ${timeText(calibration.createdAt)}`,
      Corrected:
        corrections.length > 0 &&
        h(
          'ul',
          {},
          ...corrections.map(({ name, size, unit }) =>
            h('li', {}, `${name}: ${numberText(size, 2)} ${unit}`),
          ),
        ),
      Engine: `${engine}, ${numberText(seconds)} s`,
      Scan: `${views} ${beam}-beam views over ${numberText(arcDeg)}°`,
      Missing: missingArcDeg > 0 ? `${numberText(missingArcDeg)}° of a complete short scan` : 'Nothing',
      Residual: fit && `${percent(fit.relativeResidual)} of the projections`,
      Noise: fit && percent(fit.relativeNoise),
      Unexplained: fit && percent(fit.unexplained),
      Samples: `${samples.nonPositive} not positive, ${samples.aboveAir} above air`,
      Assumed:
        assumptions.length > 0 ? h('ul', {}, ...assumptions.map((text) => h('li', {}, text))) : 'Nothing',
    }),
  );
}

export function jobCard(job: JobView): HTMLElement {
  const { id, profile, studyUid, seriesUid, createdAt, changedAt, deliveries, siblings = [] } = job;
  const others = siblings.map((sibling) => h('li', {}, h('a', { href: `#${sibling}` }, sibling)));
  return h(
    'section',
    { class: 'card', 'aria-label': 'Job' },
    h('h3', {}, 'Job'),
    facts({
      Id: id,
      Source: `${originText(job)}, ${viewsText(job)}`,
      Profile: profile,
      Created: timeText(createdAt),
      Changed: timeText(changedAt),
      Study: studyUid,
      Series: seriesUid,
      Delivery: deliveries.length > 0 && h('ul', {}, ...deliveries.map(deliveryItem)),
      'Same pull': others.length > 0 && h('ul', {}, ...others),
    }),
  );
}

function deliveryItem({ destination, state, attempts, nextAttemptAt }: DeliveryView): HTMLElement {
  const next = nextAttemptAt && `, next at ${timeText(nextAttemptAt)}`;
  return h('li', {}, `${destination}: ${state}`, state !== 'delivered' && ` (attempts: ${attempts})`, next);
}
