import type { PeerView } from '../http/peer-routes.js';
import { callJson } from './api.js';
import { fill, h, select, trouble } from './dom.js';
import { METHOD_NAMES } from './words.js';

export function uploadPanel(peers: PeerView[]): HTMLElement {
  const destinations = peers.map(({ name }) =>
    h(
      'label',
      {},
      h('input', { type: 'checkbox', name: 'destinations', value: name }),
      `Send the result to ${name}`,
    ),
  );
  const file = (label: string, attributes: Record<string, string | boolean>): HTMLElement =>
    h('label', { class: 'stacked' }, label, h('input', { type: 'file', ...attributes }));
  const fields = h(
    'fieldset',
    {},
    file('Projections: the DICOM files or the plain images of one scan', {
      name: 'projections',
      multiple: true,
      required: true,
    }),
    file('Scan description (JSON), which plain images need', {
      name: 'scan',
      accept: '.json,application/json',
    }),
    file("RTK's geometry (XML), if any", { name: 'geometry', accept: '.xml' }),
    file('Flat field, if any', { name: 'flatField' }),
    file('Dark field, if any', { name: 'darkField' }),
    h('label', {}, 'Method', select({ '': 'As configured', ...METHOD_NAMES }, { name: 'method' })),
    ...destinations,
    h('button', {}, 'Reconstruct'),
  );
  const outcome = h('p', { role: 'alert' });
  const form = h('form', {}, fields, outcome);

  async function upload(): Promise<void> {
    const body = new FormData();
    for (const [name, value] of new FormData(form)) {
      const isGiven = value instanceof File ? value.name : value;
      if (isGiven) body.append(name, value);
    }
    const bar = h('progress', { 'aria-label': 'Upload' });
    fill(outcome, bar);
    fields.disabled = true;
    const underReview = location.hash;
    addEventListener('beforeunload', holdPage);
    try {
      const onUpload = (fraction: number): void => void (bar.value = fraction || 0);
      const { id } = await callJson<{ id: string }>('reconstruct', {
        method: 'POST',
        body,
        timeoutMs: 0,
        onUpload,
      });
      // One scan's description and destinations must not carry over to the next.
      form.reset();
      fill(outcome, h('span', { class: 'good' }, 'Accepted. '), h('a', { href: `#${id}` }, 'Open it'));
      // A job that was opened meanwhile must not give way to another patient's.
      if (location.hash === underReview) location.hash = id;
    } catch (error) {
      fill(outcome, trouble(error));
    }
    fields.disabled = false;
    removeEventListener('beforeunload', holdPage);
  }
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void upload();
  });
  return h('details', { class: 'card' }, h('summary', {}, 'Upload a scan'), form);
}

function holdPage(event: Event): void {
  event.preventDefault();
}
