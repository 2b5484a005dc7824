import type { JobView } from '../jobs/listing.js';
import { call, download, post } from './api.js';
import { PeerBoxes } from './choices.js';
import { button, fill, h, trouble } from './dom.js';
import { RerunForm } from './rerun-form.js';
import { can, type Site } from './site.js';

const DOWNLOADS = {
  'series.zip': 'Download DICOM',
  'volume.nii.gz': 'Download NIfTI',
  'volume.npy': 'Download .npy',
};

/** What can be done to a job. Each control is offered only while the job and the token allow it. */
export class JobActions {
  readonly element: HTMLElement;
  readonly downloads: HTMLElement;
  private readonly peers = new PeerBoxes((name) => `To ${name}`);
  private readonly rerunForm = new RerunForm();
  private readonly outcome = h('span', { role: 'alert' });
  private readonly controls = {
    release: button('Release', () => this.release()),
    reject: button('Reject', () =>
      this.ask('Reject this result? It is sent nowhere.', () => this.decide('reject')),
    ),
    send: button('Send', () => this.act(() => this.send())),
    tryNow: button('Try now', () => this.act(() => post(`${this.path}/try-now`))),
    retry: button('Retry', () => this.act(() => post(`${this.path}/retry`))),
    rerun: button('Run again…', () => this.rerunForm.open(this.job!)),
    cancel: button('Cancel job', () =>
      this.ask('Cancel this job? Its files are kept, and it can be retried.', () =>
        post(`${this.path}/cancel`),
      ),
    ),
    remove: button('Delete job', () =>
      this.ask('Delete this job and its files for good? What a peer has been sent stays there.', () =>
        this.remove(),
      ),
    ),
  };
  private readonly path: string;
  private job?: JobView;
  private isBusy = false;

  constructor(
    id: string,
    private readonly wake: () => void,
  ) {
    this.path = `jobs/${id}`;
    const row = h('div', { class: 'row' }, this.peers.element, ...Object.values(this.controls), this.outcome);
    this.element = h('div', { class: 'actions', hidden: true }, row, this.rerunForm.element);
    const fault = h('span', { role: 'alert' });
    const save = async (file: string): Promise<void> => {
      fill(fault, 'Fetching…');
      fill(fault, await download(`${this.path}/${file}`, `${id}-${file}`).then(() => undefined, trouble));
    };
    const buttons = Object.entries(DOWNLOADS).map(([file, label]) => button(label, () => save(file)));
    this.downloads = h('div', { class: 'row', hidden: true }, ...buttons, fault);
  }

  show(job: JobView, site: Site): void {
    const { state, result, verdict, deliveries, expiredAt } = job;
    const [isHeld, hasEnded] = [state === 'held', state === 'done' || state === 'failed'];
    const offered: Record<keyof typeof this.controls, unknown> = {
      release: isHeld,
      reject: isHeld,
      send: result?.canBeSent && site.peers.length > 0,
      tryNow: deliveries.some(({ state, attempts }) => state === 'pending' && attempts > 0),
      // The same method would only be refused again.
      retry: state === 'failed' && !expiredAt && !verdict.suggestedMethod,
      rerun: !expiredAt && !job.supersededBy && state !== 'receiving' && job.views > 0,
      cancel: !hasEnded && !isHeld,
      remove: hasEnded,
    };
    for (const [name, control] of Object.entries(this.controls))
      control.hidden = !offered[name as keyof typeof offered];
    this.peers.show(site);
    this.rerunForm.show(site);
    this.peers.element.hidden = !isHeld && !offered.send;
    if (isHeld !== (this.job?.state === 'held')) this.peers.chosen = isHeld ? job.destinations : [];
    this.element.hidden = !can(site, 'manage');
    this.downloads.hidden = !result;
    this.job = job;
  }

  private release(): void {
    const destinations = this.peers.chosen;
    if (destinations.length > 0 || confirm('No peer is ticked. Release it without sending it anywhere?'))
      void this.act(() => this.decide('release', destinations));
  }

  private async send(): Promise<void> {
    if (this.peers.chosen.length === 0) throw new Error('Tick the peers to send it to.');
    await this.decide('send', this.peers.chosen);
    this.peers.chosen = [];
  }

  /** It names the series on show, so that the service refuses it if the result has changed since. */
  private decide(action: string, destinations?: string[]): Promise<unknown> {
    return post(`${this.path}/${action}`, { seriesUid: this.job?.result?.seriesUid, destinations });
  }

  private async remove(): Promise<void> {
    await call(this.path, { method: 'DELETE' });
    if (this.element.isConnected) location.hash = '';
  }

  private ask(question: string, work: () => Promise<unknown>): void {
    if (confirm(question)) void this.act(work);
  }

  private async act(work: () => Promise<unknown>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    fill(this.outcome, 'Working…');
    fill(this.outcome, await work().then(() => undefined, trouble));
    this.isBusy = false;
    this.wake();
  }
}
