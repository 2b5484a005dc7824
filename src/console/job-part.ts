import type { JobView } from '../jobs/listing.js';
import { isOutage } from './api.js';
import { button, type Child, fill, trouble } from './dom.js';

/** A part of the page that is read from a job's files, and read again only when those change. */
export class JobPart {
  private filesKey?: string;
  private metOutage = false;

  constructor(
    readonly element: HTMLElement,
    private readonly load: (job: JobView) => Promise<Child[]>,
    private readonly meanwhile?: string,
  ) {}

  show(job: JobView): void {
    const isArriving = job.state === 'receiving' || job.state === 'pulling';
    const isRemaking = job.report && (job.state === 'queued' || job.state === 'running');
    const key = JSON.stringify([
      isArriving ? job.views > 0 : job.views,
      isRemaking,
      job.report,
      job.hasPreview,
      job.expiredAt,
    ]);
    // A job to show means that the service answers again.
    if (key === this.filesKey && !this.metOutage) return;
    [this.filesKey, this.metOutage] = [key, false];
    // What was read from the earlier files must not stay beside the new report.
    fill(this.element, this.meanwhile);
    const again = (): void => {
      this.filesKey = undefined;
      this.show(job);
    };
    void this.load(job)
      .catch((error: unknown) => {
        this.metOutage = isOutage(error);
        return [trouble(error), ' ', button('Try again', again)];
      })
      .then((children) => key === this.filesKey && fill(this.element, ...children));
  }
}
