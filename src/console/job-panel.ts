import type { JobView } from '../jobs/listing.js';
import { isRefusal, poll } from './api.js';
import { arcFigure } from './arc.js';
import { button, type Child, fill, h, refill, trouble } from './dom.js';
import { openFilm } from './film.js';
import { JobActions } from './job-actions.js';
import { JobPart } from './job-part.js';
import { deliveryTroubles, progressBar, stateBadge, urgentBadge, VERDICT_CLASSES } from './job-status.js';
import { openStack } from './stack.js';
import { patientLine } from './patient.js';
import { jobCard, reportCard, resultsCard } from './report.js';
import type { Site } from './site.js';
import { Viewer } from './viewer.js';
import { methodText } from './words.js';

/** Everything about one job. */
export class JobPanel {
  readonly element: HTMLElement;
  private readonly state = h('span', { class: 'row' });
  private readonly verdict = h('div', { class: 'warnings', role: 'status', 'aria-label': 'Verdict' });
  private readonly results = h('div');
  private readonly cards = h('div', { class: 'contents' });
  private readonly actions: JobActions;
  private readonly patient = patientLine();
  private readonly images = new JobPart(h('div'), async (job) => [await this.openImages(job)]);
  private readonly film = new JobPart(
    h('div', { hidden: true }),
    async (job) => [await openFilm(job)],
    'Reading the projections…',
  );
  private readonly arc = new JobPart(h('div', { class: 'card arc' }), async (job) => [await arcFigure(job)]);
  private readonly tabs = [
    button('Images', () => this.turnTo(0)),
    button('Projections', () => this.turnTo(1)),
  ];
  private viewer?: Viewer;
  private openings = 0;
  private jobs: JobView[] = [];

  constructor(
    private readonly id: string,
    private readonly wake: () => void,
  ) {
    this.actions = new JobActions(id, wake);
    this.element = h(
      'section',
      { class: 'job', tabindex: -1, 'aria-label': 'Open job' },
      h('div', { class: 'row heading' }, h('h2', {}, this.patient.element), this.state),
      this.verdict,
      this.actions.element,
      h('div', { class: 'row heading' }, h('div', { class: 'row' }, ...this.tabs), this.actions.downloads),
      this.images.element,
      this.film.element,
      this.results,
      h('div', { class: 'cards' }, this.arc.element, this.cards),
    );
    // An opened job has the focus, and its images take the keys without a further step.
    this.element.addEventListener(
      'keydown',
      (event) => event.target === this.element && this.viewer?.onKey(event),
    );
    this.turnTo(0);
  }

  async refresh(site: Site): Promise<void> {
    try {
      this.jobs = (await poll<{ jobs: JobView[] }>(`jobs/${this.id}/results`)).jobs;
      this.show(
        this.jobs.find(({ id }) => id === this.id)!,
        site,
      );
    } catch (error) {
      if (!isRefusal(error, 'not-found')) throw error;
      fill(this.element, trouble(error));
    }
  }

  private show(job: JobView, site: Site): void {
    const { level, summary, advice, doubts } = job.verdict;
    const route = `${methodText(job)} · to ${job.destinations.join(', ') || 'no peer'}`;
    refill(
      this.state,
      h('span', { class: 'quiet' }, route),
      progressBar(job),
      urgentBadge(job),
      stateBadge(job),
    );
    refill(
      this.verdict,
      h(
        'div',
        { class: VERDICT_CLASSES[level] },
        h('p', {}, h('strong', {}, summary), ' ', h('span', { class: 'advice' }, advice)),
        doubts.length > 0 && h('p', { class: 'quiet' }, `Also: ${doubts.join(' ')}`),
      ),
      ...deliveryTroubles(job),
    );
    refill(this.results, this.jobs.some(({ report }) => report) && resultsCard(this.jobs, job.id));
    refill(this.cards, job.report && reportCard(job.report, job.flags), jobCard(job));
    this.actions.show(job, site);
    this.viewer?.offer(this.jobs);
    for (const part of [this.patient, this.images, this.arc]) part.show(job);
    // A film costs the service a pass over the whole scan.
    if (!this.film.element.hidden) this.film.show(job);
  }

  private turnTo(tab: number): void {
    [this.images, this.film].forEach(({ element }, k) => {
      element.hidden = k !== tab;
      this.tabs[k].ariaPressed = String(k === tab);
    });
    this.wake();
  }

  private async openImages(job: JobView): Promise<Child> {
    const note = (text: string): Child => h('p', { class: 'quiet' }, text);
    const opening = ++this.openings;
    this.viewer = undefined;
    if (job.expiredAt) return note('The files of this job have been deleted.');
    const hasResult = job.result && job.state !== 'queued' && job.state !== 'running';
    if (!hasResult && !job.hasPreview) return note('There are no images.');
    const viewer = new Viewer(await openStack(job, hasResult ? 'result' : 'preview'));
    viewer.offer(this.jobs);
    if (opening === this.openings) this.viewer = viewer;
    return viewer.element;
  }
}
