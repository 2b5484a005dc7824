import type { EchoView, PeerView } from '../http/peer-routes.js';
import { callJson } from './api.js';
import { button, fill, h, trouble } from './dom.js';
import { can, type Site } from './site.js';
import { timeText } from './words.js';

export class PeersPanel {
  private readonly list = h('ul', { class: 'peers' });
  readonly element = h('details', { class: 'card' }, h('summary', {}, 'Peers'), this.list);
  private shownKey?: string;

  show(site: Site): void {
    const [{ peers }, mayEcho] = [site, can(site, 'manage')];
    const key = JSON.stringify([peers, mayEcho]);
    if (key === this.shownKey) return;
    this.shownKey = key;
    fill(
      this.list,
      ...peers.map((peer) => peerItem(peer, mayEcho)),
      peers.length === 0 && h('li', {}, 'No peer is configured.'),
    );
  }
}

function peerItem({ name, protocol, aeTitle = 'DICOMweb' }: PeerView, mayEcho: boolean): HTMLElement {
  const outcome = h('p', { role: 'status' });
  const echo = button(protocol === 'dimse' ? 'C-ECHO' : 'Test', async () => {
    fill(outcome, 'Waiting for an answer…');
    const path = `peers/${encodeURIComponent(name)}/echo`;
    const result = await callJson<EchoView>(path, { method: 'POST', timeoutMs: 0 }).then(echoText, trouble);
    result.append(h('span', { class: 'quiet' }, ` (${timeText(new Date().toISOString())})`));
    fill(outcome, result);
  });
  echo.ariaLabel = `${echo.textContent} ${name}`;
  const label = h('span', {}, h('strong', {}, name), h('span', { class: 'quiet' }, ` ${aeTitle}`));
  return h('li', {}, h('div', { class: 'row heading' }, label, mayEcho && echo), outcome);
}

function echoText({ answered, seconds, error }: EchoView): HTMLElement {
  return answered
    ? h('span', { class: 'good' }, `Answered in ${Math.ceil(1000 * seconds)} ms`)
    : trouble(error);
}
