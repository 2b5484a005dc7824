import type { JobView } from '../jobs/listing.js';
import { callJson, isRefusal } from './api.js';
import { arcFigure } from './arc.js';
import { fill, h, refill, trouble } from './dom.js';
import { JobActions } from './job-actions.js';
import { JobPart } from './job-part.js';
import { causes, doubts, progressBar, stateBadge } from './job-status.js';
import { patientLine } from './patient.js';
import { jobCard, reportCard } from './report.js';
import { openViewer } from './viewer.js';

/** Everything about one job. */
export class JobPanel {
  readonly element: HTMLElement;
  private readonly state = h('span', { class: 'row', role: 'status' });
  private readonly warnings = h('div', { class: 'warnings' });
  private readonly cards = h('div', { class: 'contents' });
  private readonly actions: JobActions;
  private readonly parts = [
    patientLine(),
    new JobPart(h('div'), async (job) => [
      job.expiredAt
        ? h('p', { class: 'quiet' }, 'The files of this job have been deleted.')
        : job.report && (await openViewer(job.id, job.report)),
    ]),
    new JobPart(h('div', { class: 'card arc' }), async (job) => [await arcFigure(job)]),
  ];

  constructor(
    private readonly id: string,
    wake: () => void,
  ) {
    this.actions = new JobActions(id, wake);
    const [patient, viewer, arc] = this.parts.map(({ element }) => element);
    this.element = h(
      'section',
      { class: 'job', tabindex: -1, 'aria-label': 'Open job' },
      h('div', { class: 'row heading' }, h('h2', {}, patient), this.state),
      this.warnings,
      this.actions.element,
      viewer,
      h('div', { class: 'cards' }, arc, this.cards),
    );
  }

  async refresh(): Promise<void> {
    try {
      this.show(await callJson<JobView>(`jobs/${this.id}`));
    } catch (error) {
      if (!isRefusal(error, 'not-found')) throw error;
      fill(this.element, trouble(error));
    }
  }

  private show(job: JobView): void {
    refill(this.state, progressBar(job), stateBadge(job));
    refill(
      this.warnings,
      ...causes(job),
      ...doubts(job).map(([name, message]) =>
        h('p', { class: 'warn' }, h('strong', {}, `⚠ ${name}: `), message),
      ),
    );
    refill(this.cards, job.report && reportCard(job.report), jobCard(job));
    this.actions.show(job);
    for (const part of this.parts) part.show(job);
  }
}
