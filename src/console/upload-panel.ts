import { callJson } from './api.js';
import { ChoiceFields } from './choices.js';
import { fill, h, onSubmit } from './dom.js';
import { can, type Site } from './site.js';
import { checkUpload, inFormWords } from './upload-check.js';
import { numberText } from './words.js';

export class UploadPanel {
  readonly element: HTMLElement;
  private readonly choices = new ChoiceFields();
  private readonly outcome = h('p', { role: 'alert' });
  private readonly fields = h(
    'fieldset',
    {},
    fileField('Projections: the DICOM files or the plain images of one scan', {
      name: 'projections',
      multiple: true,
      required: true,
    }),
    fileField('Scan description (JSON), which plain images need', {
      name: 'scan',
      accept: '.json,application/json',
    }),
    fileField("RTK's geometry (XML), if any", { name: 'geometry', accept: '.xml' }),
    fileField('Flat field, if any', { name: 'flatField' }),
    fileField('Dark field, if any', { name: 'darkField' }),
    this.choices.element,
    h('button', {}, 'Reconstruct'),
  );
  private readonly form = h('form', { 'aria-label': 'Upload' }, this.fields, this.outcome);

  constructor() {
    onSubmit(this.form, () => this.upload());
    this.element = h('details', { class: 'card' }, h('summary', {}, 'Upload a scan'), this.form);
  }

  show(site: Site): void {
    this.element.hidden = !can(site, 'submit');
    this.choices.show(site);
  }

  private body(): FormData {
    const body = new FormData();
    const { destinations, ...others } = this.choices.request;
    for (const [name, file] of new FormData(this.form)) if ((file as File).name) body.append(name, file);
    for (const name of destinations) body.append('destinations', name);
    for (const [name, value] of Object.entries(others))
      if (value) body.append(name, typeof value === 'string' ? value : JSON.stringify(value));
    return body;
  }

  private async upload(): Promise<void> {
    const body = this.body();
    const [bar, amount] = [h('progress', { 'aria-label': 'Sent' }), h('span', { 'aria-live': 'off' })];
    const onUpload = (sent: number, total: number): void => {
      bar.value = sent / total || 0;
      fill(
        amount,
        sent < total ? ` ${numberText(sent / 1e6)} of ${numberText(total / 1e6)} MB` : ' Checking…',
      );
    };
    fill(this.outcome, bar, amount);
    this.fields.disabled = true;
    addEventListener('beforeunload', holdPage);
    try {
      await checkUpload(body);
      const { id } = await callJson<{ id: string }>('reconstruct', {
        method: 'POST',
        body,
        timeoutMs: 0,
        onUpload,
      });
      // One scan's description and destinations must not carry over to the next.
      this.form.reset();
      fill(this.outcome, h('span', { class: 'good' }, 'Accepted. '), h('a', { href: `#${id}` }, 'Open it'));
      // Whatever is on show must not give way to another patient's job.
      if (!location.hash) location.hash = id;
    } catch (error) {
      // This line stays when the connection returns: the scan has still to be sent.
      fill(
        this.outcome,
        h('span', { class: 'bad' }, `Not accepted: ${inFormWords((error as Error).message, body)}`),
      );
    }
    this.fields.disabled = false;
    removeEventListener('beforeunload', holdPage);
  }
}

function fileField(label: string, attributes: Record<string, string | boolean>): HTMLElement {
  return h('label', { class: 'stacked' }, label, h('input', { type: 'file', ...attributes }));
}

function holdPage(event: Event): void {
  event.preventDefault();
}
