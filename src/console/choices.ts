/** The fields that an upload, a pull and a rerun share. A poll changes what they offer, and keeps what was chosen. */
import type { JobView } from '../jobs/listing.js';
import type { JobRequest } from '../jobs/store/records.js';
import type { Method } from '../reconstruct/types.js';
import { fill, h, select } from './dom.js';
import type { Site } from './site.js';
import { METHOD_NAMES } from './words.js';

/** `choices` are values with their labels. If the chosen one has gone, the first takes its place. */
export function offer(list: HTMLSelectElement, choices: [string, string][]): void {
  const offered = [...list.options].map(({ value, textContent }) => [value, textContent]);
  if (JSON.stringify(offered) === JSON.stringify(choices)) return;
  const chosen = choices.findIndex(([value]) => value === list.value);
  fill(list, ...choices.map(([value, label]) => h('option', { value }, label)));
  list.selectedIndex = Math.max(0, chosen);
}

export class PeerBoxes {
  readonly element = h('span', { class: 'row' });
  private names: string[] = [];

  constructor(private readonly labelOf: (name: string) => string) {}

  get chosen(): string[] {
    return [...this.element.querySelectorAll<HTMLInputElement>(':checked')].map(({ value }) => value);
  }

  set chosen(names: string[]) {
    for (const box of this.element.querySelectorAll('input')) box.checked = names.includes(box.value);
  }

  show({ peers }: Site): void {
    const [names, { chosen }] = [peers.map(({ name }) => name), this];
    if (JSON.stringify(names) === JSON.stringify(this.names)) return;
    this.names = names;
    const box = (value: string): HTMLElement =>
      h('label', {}, h('input', { type: 'checkbox', value }), this.labelOf(value));
    fill(this.element, ...names.map(box));
    this.chosen = chosen;
  }
}

export class ChoiceFields {
  readonly element: HTMLElement;
  readonly destinations = new PeerBoxes((name) => `Send the result to ${name}`);
  private readonly method = select({ '': 'As configured', ...METHOD_NAMES });
  private readonly model = h('select');
  private readonly calibration = h('select');
  private readonly hold = h('input', { type: 'checkbox' });
  private readonly urgent = h('input', { type: 'checkbox' });

  constructor() {
    this.element = h(
      'div',
      { class: 'choices' },
      h('label', {}, 'Method', this.method),
      h('label', {}, 'Model', this.model),
      h('label', {}, 'Calibration', this.calibration),
      this.destinations.element,
      h('label', {}, this.hold, 'Hold it for review'),
      h('label', {}, this.urgent, 'Urgent'),
    );
  }

  show(site: Site): void {
    const named = (names: { name: string }[]): [string, string][] => names.map(({ name }) => [name, name]);
    offer(this.model, [['', 'As configured'], ...named(site.models)]);
    offer(this.calibration, [
      ['', 'As configured'],
      ...named(site.profiles.filter((one) => one.calibration)),
    ]);
    this.destinations.show(site);
  }

  /** Starts from a job's own choices, or from a method that can succeed where its own cannot. */
  startFrom({ method, verdict, options, calibration, destinations, urgent }: JobView): void {
    this.method.value = verdict.suggestedMethod ?? method;
    for (const [list, name = ''] of [
      [this.model, options.model],
      [this.calibration, calibration],
    ] as const)
      list.selectedIndex = Math.max(
        0,
        [...list.options].findIndex(({ value }) => value === name),
      );
    this.destinations.chosen = destinations;
    [this.hold.checked, this.urgent.checked] = [destinations.length > 0, urgent];
  }

  get request(): Pick<JobRequest, 'method' | 'options' | 'calibration' | 'hold' | 'urgent'> & {
    destinations: string[];
  } {
    return {
      method: (this.method.value || undefined) as Method | undefined,
      options: this.model.value ? { model: this.model.value } : undefined,
      calibration: this.calibration.value || undefined,
      destinations: this.destinations.chosen,
      hold: this.hold.checked,
      // Left unticked, it is for the profile to say.
      urgent: this.urgent.checked || undefined,
    };
  }
}
