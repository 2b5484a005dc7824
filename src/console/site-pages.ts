/** The pages about the service itself: its scanners and its models. */
import type { CalibrationView, ProfileView } from '../http/site-routes.js';
import type { ModelView } from '../jobs/models.js';
import { download, isOutage } from './api.js';
import { calibrationReport } from './calibration-report.js';
import { button, type Child, facts, fill, h, refill, table, trouble } from './dom.js';
import type { Site } from './site.js';
import { durationText, METHOD_NAMES, timeText } from './words.js';

/** What the stage shows. */
export interface Page {
  readonly element: HTMLElement;
  refresh(site: Site): Promise<void> | void;
}

const CALIBRATION_STATES: Record<CalibrationView['state'], [string, string]> = {
  passed: ['good', 'Passed'],
  partial: ['warn', 'Partial: air and dark alone'],
  failed: ['bad', 'Failed'],
  unreadable: ['bad', 'It cannot be read, so its jobs fail'],
};

function plainPage(title: string, contentOf: (site: Site) => Child[]): Page {
  const content = h('div', { class: 'page' });
  return {
    element: h(
      'section',
      { class: 'card page', tabindex: -1, 'aria-label': title },
      h('h2', {}, title),
      content,
    ),
    refresh: (site) => refill(content, ...contentOf(site)),
  };
}

export function scannersPage(): Page {
  return plainPage('Scanners', ({ profiles, defaults }) => [
    profiles.length > 0 &&
      table(
        ['Profile', 'Matches', 'Method', 'Calibration'],
        profiles.map((profile) => [
          h('a', { href: `#scanners/${encodeURIComponent(profile.name)}` }, profile.name),
          matchText(profile),
          METHOD_NAMES[profile.method],
          calibrationState(profile.calibration),
        ]),
      ),
    h(
      'p',
      { class: 'quiet' },
      `A scan that matches no profile: ${METHOD_NAMES[defaults.method]}, to ${defaults.destinations.join(', ') || 'no peer'}.`,
    ),
  ]);
}

/** `encodedName` is as the address has it. */
export function profilePage(encodedName: string): Page {
  const path = `profiles/${encodedName}/calibration.html`;
  const find = ({ profiles }: Site): ProfileView | undefined =>
    profiles.find(({ name }) => encodeURIComponent(name) === encodedName);
  const page = plainPage('Scanner profile', (site) => {
    const profile = find(site);
    return [profile ? profileFacts(profile) : 'There is no profile of that name.'];
  });
  const report = page.element.appendChild(h('div'));
  const save = button('Download the report', () =>
    download(path, 'calibration.html').catch((error: unknown) => report.prepend(trouble(error))),
  );
  let shownId: string | undefined;
  return {
    element: page.element,
    async refresh(site) {
      await page.refresh(site);
      const id = find(site)?.calibration?.id;
      if (id === shownId) return;
      try {
        fill(report, ...(id ? [save, await calibrationReport(`${path}?style=none`)] : []));
        shownId = id;
      } catch (error) {
        if (!isOutage(error)) shownId = id;
        fill(report, trouble(error));
      }
    },
  };
}

function profileFacts(profile: ProfileView): HTMLElement {
  const { name, method, options, destinations, expectedViews, hold, urgent, sendUncertainty, calibration } =
    profile;
  return facts({
    Name: name,
    Matches: matchText(profile),
    Views: expectedViews?.toString(),
    Method: METHOD_NAMES[method],
    Model: options.model,
    'Sent to': destinations.join(', ') || 'No peer',
    'Error map': sendUncertainty && 'Sent as a second series',
    Review: hold ? 'Each result is held' : 'Results leave at once',
    Queue: urgent && 'Urgent',
    Calibration: calibrationState(calibration),
    Made: calibration?.createdAt && `${timeText(calibration.createdAt)}, as ${calibration.id}`,
  });
}

function matchText({ callingAeTitle, stationName }: ProfileView): string {
  return [callingAeTitle && `AE title ${callingAeTitle}`, stationName && `Station ${stationName}`]
    .filter(Boolean)
    .join(', ');
}

function calibrationState(calibration?: CalibrationView): Child {
  if (!calibration) return 'None';
  const { state, ageSeconds } = calibration;
  const [kind, words] = CALIBRATION_STATES[state];
  return h(
    'span',
    {},
    h('span', { class: kind }, words),
    ageSeconds !== undefined && `, ${durationText(ageSeconds)} old`,
  );
}

export function modelsPage(): Page {
  const row = ({ name, formatVersion, range }: ModelView): Child[] => [
    h('strong', {}, name),
    String(formatVersion),
    range.beams.join(', '),
    ...[range.arcDeg, range.views, range.gridSize].map((span) => span.join(' to ')),
  ];
  return plainPage('Models', ({ models, modelFault }) => [
    modelFault
      ? trouble(modelFault)
      : table(['Name', 'Format', 'Beams', 'Arc, degrees', 'Views', 'Voxels across'], models.map(row)),
    h('p', { class: 'quiet' }, 'The scans that each was trained for. An upload or a rerun can name one.'),
  ]);
}
