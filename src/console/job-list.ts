import type { JobView } from '../jobs/listing.js';
import { poll, post } from './api.js';
import { button, h, refill, select } from './dom.js';
import type { JobPart } from './job-part.js';
import { JobSearch } from './job-search.js';
import { deliveryTroubles, progressBar, stateBadge, urgentBadge, VERDICT_CLASSES } from './job-status.js';
import { patientLine } from './patient.js';
import { methodText, originText, STATE_NAMES, timeText, viewsText } from './words.js';

const PAGE_SIZE = 25;

class Row {
  readonly link: HTMLAnchorElement;
  readonly element: HTMLElement;
  private patient?: JobPart;

  constructor(id: string) {
    this.link = h('a', { href: `#${id}` });
    this.element = h('li', {}, this.link);
  }

  show(job: JobView, withPatient: boolean): void {
    const { verdict, error } = job;
    const summary = [originText(job), viewsText(job), methodText(job)];
    const isNotable = error !== undefined || verdict.level === 'caution' || verdict.level === 'bad';
    refill(
      this.link,
      h(
        'span',
        { class: 'row' },
        stateBadge(job),
        urgentBadge(job),
        progressBar(job),
        h('time', {}, timeText(job.createdAt)),
      ),
      h('span', { class: 'quiet' }, summary.join(' · ')),
      isNotable && h('span', { class: `cause ${VERDICT_CLASSES[verdict.level]}` }, verdict.summary),
      ...deliveryTroubles(job),
    );
    if (withPatient && !this.patient) this.element.prepend((this.patient = patientLine()).element);
    if (!withPatient) {
      this.patient?.element.remove();
      this.patient = undefined;
    }
    this.patient?.show(job);
  }
}

/** The jobs, newest first. Rows are changed in place, so a poll never takes the keyboard's focus. */
export class JobList {
  readonly element: HTMLElement;
  private readonly items = h('ul', { class: 'jobs' });
  private readonly empty = h('p', { class: 'quiet', hidden: true }, 'No jobs.');
  private readonly state = select({ '': 'All states', ...STATE_NAMES }, { 'aria-label': 'State' });
  private readonly withPatients = h('input', { type: 'checkbox' });
  private readonly search: JobSearch;
  private readonly newer: HTMLButtonElement;
  private readonly older: HTMLButtonElement;
  private rows = new Map<string, Row>();
  private jobs: JobView[] = [];
  /** The last id of each page that has been turned. */
  private turned: string[] = [];
  private shownPage = '';
  private chosenId?: string;

  constructor(wake: () => void) {
    const turnTo = (turned: string[]): void => {
      this.turned = turned;
      wake();
    };
    this.search = new JobSearch(() => turnTo([]));
    this.newer = button('Newer', () => turnTo(this.turned.slice(0, -1)));
    this.older = button('Older', () => turnTo([...new Set([...this.turned, this.jobs[PAGE_SIZE - 1].id])]));
    this.state.addEventListener('change', () => turnTo([]));
    this.withPatients.addEventListener('change', () => this.draw());
    this.items.addEventListener('keydown', (event) => this.step(event));
    this.element = h(
      'section',
      { class: 'card', 'aria-label': 'Jobs' },
      h(
        'div',
        { class: 'row' },
        h('h2', {}, 'Jobs'),
        this.state,
        h('label', {}, this.withPatients, 'Show patients'),
      ),
      this.search.element,
      this.items,
      this.empty,
      h('div', { class: 'row' }, this.newer, this.older),
    );
    this.newer.hidden = this.older.hidden = true;
  }

  async refresh(): Promise<void> {
    const [{ terms }, before = ''] = [this.search, this.turned.at(-1)];
    const page = { ...(this.state.value && { state: this.state.value }), ...(before && { before }) };
    const limit = PAGE_SIZE + 1;
    const { jobs } = await (terms
      ? post<{ jobs: JobView[] }>('jobs/search', { ...terms, ...page, limit })
      : poll<{ jobs: JobView[] }>(`jobs?${new URLSearchParams({ ...page, limit: String(limit) })}`));
    this.jobs = jobs.slice(0, PAGE_SIZE);
    this.empty.hidden = jobs.length > 0;
    this.newer.hidden = this.turned.length === 0;
    this.older.hidden = jobs.length <= PAGE_SIZE;
    this.draw();
    if (before !== this.shownPage) this.element.scrollIntoView();
    this.shownPage = before;
  }

  choose(id: string | undefined): void {
    this.chosenId = id;
    this.draw();
  }

  focus(): void {
    (this.rows.get(this.chosenId ?? '')?.link ?? this.state).focus();
  }

  private draw(): void {
    const rows = new Map(this.jobs.map(({ id }) => [id, this.rows.get(id) ?? new Row(id)]));
    for (const [id, { element }] of this.rows) if (!rows.has(id)) element.remove();
    this.rows = rows;
    this.jobs.forEach((job, place) => {
      const row = rows.get(job.id)!;
      row.link.ariaCurrent = job.id === this.chosenId ? 'true' : null;
      row.show(job, this.withPatients.checked);
      const there = this.items.children.item(place);
      if (there !== row.element) this.items.insertBefore(row.element, there);
    });
  }

  private step(event: KeyboardEvent): void {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by) return;
    event.preventDefault();
    const links = [...this.rows.values()].map(({ link }) => link);
    links[links.findIndex((link) => link === event.target) + by]?.focus();
  }
}
