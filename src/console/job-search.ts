import { button, h, onSubmit } from './dom.js';

/** The terms live in this form alone: not in the page's address, and not in the browser's history of fields. */
export class JobSearch {
  readonly element: HTMLElement;
  /** The body of the search in force. */
  terms?: object;
  private readonly summary = h('summary', {}, 'Search');
  private readonly patient = h('input', { maxlength: 256 });
  private readonly accession = h('input', { maxlength: 256 });
  private readonly from = h('input', { type: 'date', max: '9999-12-30' });
  private readonly to = h('input', { type: 'date', max: '9999-12-30' });

  constructor(private readonly onChange: () => void) {
    const clear = button('Clear', () => {
      form.reset();
      this.apply();
    });
    const form = h(
      'form',
      { class: 'fields', role: 'search', autocomplete: 'off' },
      h('label', {}, 'Name or ID', this.patient),
      h('label', {}, 'Accession', this.accession),
      h('label', {}, 'Received from', this.from),
      h('label', {}, 'Received to', this.to),
      h('div', { class: 'row' }, h('button', {}, 'Search'), clear),
    );
    onSubmit(form, () => this.apply());
    this.element = h('details', { class: 'search' }, this.summary, form);
  }

  private apply(): void {
    const terms = {
      patient: this.patient.value.trim() || undefined,
      accessionNumber: this.accession.value.trim() || undefined,
      from: midnight(this.from.value, 0),
      until: midnight(this.to.value, 1),
    };
    this.terms = Object.values(terms).some(Boolean) ? terms : undefined;
    this.summary.textContent = this.terms ? 'Search: only matches are listed' : 'Search';
    this.onChange();
  }
}

/** In the browser's time zone. */
function midnight(date: string, daysLater: number): string | undefined {
  if (!date) return undefined;
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return time.toISOString();
}
