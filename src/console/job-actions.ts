import type { JobView } from '../jobs/listing.js';
import { call } from './api.js';
import { button, fill, h, select, trouble } from './dom.js';
import { METHOD_NAMES } from './words.js';

const DOWNLOADS = {
  'series.zip': 'Download DICOM',
  'volume.nii.gz': 'Download NIfTI',
  'volume.npy': 'Download .npy',
};
/** Long enough for a browser to have taken a download over. */
const RELEASE_MS = 60_000;

/** Cancel, retry and download, each offered only while the job allows it. */
export class JobActions {
  readonly element: HTMLElement;
  private readonly method = select(
    { '': 'Same method', ...METHOD_NAMES },
    { 'aria-label': 'Method of the retry' },
  );
  private readonly outcome = h('span', { role: 'alert' });
  private readonly cancel = button('Cancel job', () => {
    if (confirm('Cancel this job? Its files are kept, and it can be retried.'))
      void this.act(() => this.post('cancel'));
  });
  private readonly retry = button('Retry', () =>
    this.act(() => this.post('retry', { method: this.method.value || undefined })),
  );
  private readonly downloads = Object.entries(DOWNLOADS).map(([file, label]) =>
    button(label, () => this.act(() => this.download(file))),
  );
  private isBusy = false;

  constructor(
    private readonly id: string,
    private readonly wake: () => void,
  ) {
    const controls = [this.method, this.retry, this.cancel, ...this.downloads];
    for (const control of controls) control.hidden = true;
    this.element = h('div', { class: 'row' }, ...controls, this.outcome);
  }

  show({ state, report, expiredAt }: JobView): void {
    this.cancel.hidden = state === 'done' || state === 'failed';
    this.retry.hidden = this.method.hidden = state !== 'failed' || expiredAt !== undefined;
    for (const download of this.downloads) download.hidden = !report || expiredAt !== undefined;
  }

  private async act(work: () => Promise<unknown>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    fill(this.outcome, 'Working…');
    fill(this.outcome, await work().then(() => undefined, trouble));
    this.isBusy = false;
    this.wake();
  }

  private post(action: string, body?: object): Promise<Blob> {
    return call(`jobs/${this.id}/${action}`, { method: 'POST', body });
  }

  // A plain link could not carry the token.
  private async download(file: string): Promise<void> {
    const href = URL.createObjectURL(await call(`jobs/${this.id}/${file}`, { timeoutMs: 0 }));
    h('a', { href, download: `${this.id}-${file}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), RELEASE_MS);
  }
}
