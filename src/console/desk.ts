import { fill, h } from './dom.js';
import { JobList } from './job-list.js';
import { JobPanel } from './job-panel.js';
import { PacsPanel } from './pacs-panel.js';
import { PeersPanel } from './peers-panel.js';
import { modelsPage, type Page, profilePage, scannersPage } from './site-pages.js';
import type { Site } from './site.js';
import { UploadPanel } from './upload-panel.js';

/** The panels at the side, and the stage with whatever the address names. */
export class Desk {
  private readonly list: JobList;
  private readonly panels: (UploadPanel | PacsPanel | PeersPanel)[];
  private readonly stage = h('div', { class: 'stage' });
  private page?: Page;

  constructor(
    main: HTMLElement,
    private readonly wake: () => void,
  ) {
    this.list = new JobList(wake);
    this.panels = [new UploadPanel(), new PacsPanel(wake), new PeersPanel()];
    fill(
      main,
      h('div', { class: 'side' }, ...this.panels.map(({ element }) => element), this.list.element),
      this.stage,
    );
    addEventListener('keydown', ({ key }) => key === 'Escape' && this.list.focus());
    addEventListener('hashchange', () => this.follow());
    // The link of the job that is open already changes no address.
    this.list.element.addEventListener('click', (event) => {
      if ((event.target as Element).closest('a')?.hash !== location.hash) return;
      event.preventDefault();
      this.enter();
    });
    this.follow();
  }

  async refresh(site: Site): Promise<void> {
    for (const panel of this.panels) panel.show(site);
    await Promise.all([this.list.refresh(), this.page?.refresh(site)]);
  }

  // Each job gets elements of its own, so a late answer about one can never land beside another's name.
  private follow(): void {
    const address = location.hash.slice(1);
    const id = /^[0-9a-f]{24}$/.exec(address)?.[0];
    this.page = id ? new JobPanel(id, this.wake) : sitePage(address);
    this.list.choose(id);
    fill(
      this.stage,
      this.page?.element ?? h('p', { class: 'quiet' }, 'Choose a job to see its images and its report.'),
    );
    this.enter();
    this.wake();
  }

  private enter(): void {
    this.page?.element.focus({ preventScroll: true });
    // The stage scrolls by itself in a wide window, and heads the whole page in a narrow one.
    for (const scrolled of [this.stage, window]) scrolled.scrollTo(0, 0);
  }
}

function sitePage(address: string): Page | undefined {
  if (address === 'models') return modelsPage();
  if (address === 'scanners') return scannersPage();
  return address.startsWith('scanners/') ? profilePage(address.slice('scanners/'.length)) : undefined;
}
