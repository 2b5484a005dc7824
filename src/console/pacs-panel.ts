/** Finds a scan at a peer, and pulls it. */
import type { FoundScan, FoundScans } from '../jobs/ports.js';
import { post } from './api.js';
import { offer } from './choices.js';
import { button, fill, h, onSubmit, trouble } from './dom.js';
import { patientFacts } from './patient.js';
import { can, type Site } from './site.js';
import { dateText } from './words.js';

export class PacsPanel {
  readonly element: HTMLElement;
  private readonly peer = h('select');
  private readonly hold = h('input', { type: 'checkbox', checked: true });
  private readonly found = h('div', { role: 'status' });
  private readonly fields = h(
    'fieldset',
    { class: 'fields' },
    h('label', {}, 'Peer', this.peer),
    h('label', {}, 'Name begins', h('input', { name: 'patientName' })),
    h('label', {}, 'Patient ID', h('input', { name: 'patientId' })),
    h('label', {}, 'Accession', h('input', { name: 'accessionNumber' })),
    h('label', {}, 'Study date', h('input', { name: 'studyDate', type: 'date' })),
    h(
      'div',
      { class: 'row' },
      h('button', {}, 'Find'),
      h('label', {}, this.hold, 'Hold the result for review'),
    ),
  );
  private readonly form = h(
    'form',
    { 'aria-label': 'PACS', method: 'post', autocomplete: 'off' },
    this.fields,
    this.found,
  );

  constructor(private readonly wake: () => void) {
    onSubmit(this.form, () => this.search());
    this.element = h('details', { class: 'card' }, h('summary', {}, 'Pull from a PACS'), this.form);
    // The list of jobs shows no names unless it is asked to, and neither may this once it is put away.
    this.element.addEventListener('toggle', () => fill(this.found));
  }

  show(site: Site): void {
    this.element.hidden = !can(site, 'manage') || !can(site, 'submit') || site.peers.length === 0;
    offer(
      this.peer,
      site.peers.map(({ name }) => [name, name]),
    );
  }

  private async search(): Promise<void> {
    const peer = this.peer.value;
    const keys = [...new FormData(this.form)].map(([key, value]) => [key, String(value).trim()]);
    const query: object = Object.fromEntries(keys.filter(([, value]) => value));
    fill(this.found, 'Asking…');
    this.fields.disabled = true;
    try {
      const { scans, hasMore } = await post<FoundScans>(`peers/${encodeURIComponent(peer)}/search`, query, 0);
      fill(
        this.found,
        scans.length > 0
          ? h('ul', { class: 'peers' }, ...scans.map((scan) => this.item(peer, scan)))
          : 'No scan matches.',
        hasMore && h('p', { class: 'warn' }, 'Older studies match too: narrow the search.'),
      );
    } catch (error) {
      fill(this.found, trouble(error));
    }
    this.fields.disabled = false;
  }

  private item(peer: string, scan: FoundScan): HTMLElement {
    const { studyUid, seriesUid, patient, studyDate, modality, description, instances } = scan;
    const outcome = h('span');
    const pull = button('Pull', async () => {
      pull.disabled = true;
      try {
        const { id } = await post<{ id: string }>('pull', {
          peer,
          studyUid,
          seriesUid,
          hold: this.hold.checked,
        });
        fill(outcome, h('a', { href: `#${id}` }, 'Open its job'));
        this.wake();
      } catch (error) {
        fill(outcome, trouble(error));
        pull.disabled = false;
      }
    });
    const details = [dateText(studyDate), modality, description, instances && `${instances} files`];
    return h(
      'li',
      {},
      h('p', { class: 'patient' }, ...patientFacts(patient)),
      h(
        'div',
        { class: 'row' },
        h('bdi', { class: 'quiet' }, details.filter(Boolean).join(' · ')),
        pull,
        outcome,
      ),
    );
  }
}
