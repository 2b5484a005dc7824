import type { JobView } from '../jobs/listing.js';
import { button, type Child, fill, trouble } from './dom.js';

/** A part of the page that is read from a job's files, and read again only when those change. */
export class JobPart {
  private filesKey?: string;

  constructor(
    readonly element: HTMLElement,
    private readonly load: (job: JobView) => Promise<Child[]>,
  ) {}

  show(job: JobView): void {
    const isArriving = job.state === 'receiving' || job.state === 'pulling';
    const key = JSON.stringify([isArriving ? job.views > 0 : job.views, job.report, job.expiredAt]);
    if (key === this.filesKey) return;
    this.filesKey = key;
    // What was read from the earlier files must not stay beside the new report.
    fill(this.element);
    const again = (): void => {
      this.filesKey = undefined;
      this.show(job);
    };
    void this.load(job)
      .catch((error: unknown) => [trouble(error), ' ', button('Try again', again)])
      .then((children) => key === this.filesKey && fill(this.element, ...children));
  }
}
