import type { JobView } from '../jobs/listing.js';
import { post } from './api.js';
import { ChoiceFields } from './choices.js';
import { button, fill, h, onSubmit, trouble } from './dom.js';
import type { Site } from './site.js';

const EXAMPLE = '{"waterPerMm": 0.0195, "detector": {"columnOffsetMm": 1.2}}';

/** Asks for another result of the same scan, and opens its job. */
export class RerunForm {
  readonly element: HTMLFormElement;
  private readonly choices = new ChoiceFields();
  private readonly description = h('textarea', { rows: 2, placeholder: EXAMPLE, spellcheck: 'false' });
  private readonly start = h('button', {}, 'Start');
  private readonly outcome = h('span', { role: 'alert' });
  private job?: JobView;

  constructor() {
    this.element = h(
      'form',
      { class: 'card rerun', 'aria-label': 'Run again', hidden: true },
      h(
        'p',
        { class: 'quiet' },
        'This makes a new result with a series of its own. The present one stays as it is.',
      ),
      this.choices.element,
      h(
        'label',
        { class: 'stacked' },
        'Corrections to the scan description (JSON), if any',
        this.description,
      ),
      h(
        'div',
        { class: 'row' },
        this.start,
        button('Close', () => (this.element.hidden = true)),
        this.outcome,
      ),
    );
    onSubmit(this.element, () => this.submit(this.job!));
  }

  show(site: Site): void {
    this.choices.show(site);
  }

  open(job: JobView): void {
    this.job = job;
    this.choices.startFrom(job);
    this.element.hidden = false;
    this.element.querySelector('select')!.focus();
  }

  private async submit(job: JobView): Promise<void> {
    const { options, calibration = null, urgent = false, ...others } = this.choices.request;
    this.start.disabled = true;
    try {
      const { id } = await post<{ id: string }>(`jobs/${job.id}/rerun`, {
        ...{ ...others, calibration, urgent, scan: this.corrections() },
        options: { ...job.options, model: options?.model },
      });
      if (this.element.isConnected) location.hash = id;
    } catch (error) {
      fill(this.outcome, trouble(error));
    }
    this.start.disabled = false;
  }

  private corrections(): unknown {
    try {
      return this.description.value.trim() ? JSON.parse(this.description.value) : undefined;
    } catch {
      throw new Error(`the corrections are not JSON. They should look like ${EXAMPLE}`);
    }
  }
}
