/** Shows the sign-in form or the desk, and keeps the desk up to date. */
import { isRefusal, token } from './api.js';
import { Desk } from './desk.js';
import { clearOutages, fill, refill, trouble } from './dom.js';
import { signInForm } from './sign-in.js';
import { can, readSite, type Site } from './site.js';
import { timeText } from './words.js';

const POLL_MS = 2000;

const [main, links, connection, caller, signOut] = ['main', 'nav', '#connection', '#caller', '#sign-out'].map(
  (selector) => document.querySelector<HTMLElement>(selector)!,
);

function showCaller(site?: Site): void {
  const isReadOnly = site && !can(site, 'submit') && !can(site, 'manage');
  links.hidden = !site;
  signOut.hidden = caller.hidden = !site || token.get() === null;
  refill(caller, site && `Signed in as ${site.caller.name}`, isReadOnly && ', read only');
}

let isWoken = false;
let endPause = (): void => {};

/** Has the next poll start at once. Polls never overlap, so an old answer cannot replace a newer one. */
function wake(): void {
  isWoken = true;
  endPause();
}

async function pause(): Promise<void> {
  while (!isWoken) {
    await new Promise<void>((resolve) => setTimeout((endPause = resolve), POLL_MS));
    if (!document.hidden) break;
  }
  isWoken = false;
}

async function run(): Promise<void> {
  let desk: Desk | undefined;
  let freshAt: string | undefined;
  for (; ; await pause()) {
    try {
      const site = await readSite();
      showCaller(site);
      await (desk ??= new Desk(main, wake)).refresh(site);
      clearOutages(2 * POLL_MS);
      freshAt = new Date().toISOString();
      refill(connection);
    } catch (error) {
      if (isRefusal(error, 'unauthorized', 'forbidden')) {
        fill(connection);
        showCaller();
        return fill(main, signInForm(error));
      }
      refill(connection, freshAt && `Not updated since ${timeText(freshAt)}: `, trouble(error));
    }
  }
}

signOut.addEventListener('click', () => {
  token.forget();
  location.reload();
});
addEventListener('visibilitychange', wake);
void run();
