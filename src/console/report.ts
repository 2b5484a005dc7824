import type { DeliveryView, JobView } from '../jobs/listing.js';
import type { Flag, Report } from '../reconstruct/types.js';
import { facts, h, table } from './dom.js';
import { stateBadge } from './job-status.js';
import { METHOD_NAMES, methodText, numberText, originText, timeText, viewsText } from './words.js';

const percent = (share: number): string => `${numberText(100 * share, 2)}%`;

export function reportCard(report: Report, flags: Flag[]): HTMLElement {
  const { method, model, engine, seconds, beam, views, arcDeg, missingArcDeg, fit, samples, assumptions } =
    report;
  const { calibration, corrections = [], unsureShare } = report;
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
      Fit:
        fit &&
        `The volume misses the projections by ${percent(fit.relativeResidual)}. Their noise is ` +
          `${percent(fit.relativeNoise)}, and ${percent(fit.unexplained)} is too orderly to be noise.`,
      Unsure: unsureShare !== undefined && `${percent(unsureShare)} of the body may be over 50 HU off`,
      Flags:
        flags.length > 0 &&
        h('ul', {}, ...flags.map(({ code, message }) => h('li', {}, `${code}: ${message}`))),
      Samples: `${samples.nonPositive} not positive, ${samples.aboveAir} above air`,
      Assumed:
        assumptions.length > 0 ? h('ul', {}, ...assumptions.map((text) => h('li', {}, text))) : 'Nothing',
    }),
  );
}

export function jobCard(job: JobView): HTMLElement {
  const { id, profile, studyUid, seriesUid, createdAt, changedAt, error, siblings = [] } = job;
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
      'Input series': seriesUid,
      'Error code': error?.code,
      'Same pull': others.length > 0 && h('ul', {}, ...others),
    }),
  );
}

/** Every result of the scan, each with its own series and deliveries. */
export function resultsCard(jobs: JobView[], openId: string): HTMLElement {
  const rows = jobs.map((job) => {
    const { id, result, review, deliveries, supersededBy } = job;
    const name = `${methodText(job)}, ${timeText(result?.createdAt ?? job.createdAt)}`;
    return [
      id === openId ? h('strong', {}, name) : h('a', { href: `#${id}` }, name),
      h(
        'span',
        {},
        supersededBy ? 'Replaced' : stateBadge(job),
        review?.by && ` ${review.state} by ${review.by}`,
      ),
      h(
        'ul',
        { class: 'uid' },
        h('li', {}, result?.seriesUid),
        result?.uncertaintySeriesUid && h('li', {}, `Error map: ${result.uncertaintySeriesUid}`),
      ),
      h('ul', {}, ...deliveries.map(deliveryItem)),
    ];
  });
  return h(
    'section',
    { class: 'card', 'aria-label': 'Results' },
    h('h3', {}, 'Results of this scan'),
    table(['Result', 'State', 'Series UID', 'Deliveries'], rows),
  );
}

function deliveryItem({ destination, state, attempts, nextAttemptAt }: DeliveryView): HTMLElement {
  const next = nextAttemptAt && `, next at ${timeText(nextAttemptAt)}`;
  return h('li', {}, `${destination}: ${state}`, state !== 'delivered' && ` (attempts: ${attempts})`, next);
}
