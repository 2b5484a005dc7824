import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import { PNG } from 'pngjs';
import { afterTest, HOST, until } from '../support/site';

type Spot = { x: number; y: number };

/** Chromium trusts this name no more than any other host on a network, though it leads to loopback. */
export const NETWORK_NAME = 'shortarc.test';

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: [
      ...['--disable-gpu', '--disable-quic', '--no-first-run', '--no-proxy-server', '--disable-sync'],
      ...['--disable-background-networking', '--disable-component-update'],
      `--host-resolver-rules=MAP ${NETWORK_NAME} ${HOST}, MAP * ~NOTFOUND, EXCLUDE ${HOST}`,
    ],
  });
});
afterAll(() => browser.close());

/** A new tab. The test fails if a script throws, the policy is broken or anything is asked of another origin. */
export async function openPage(url: string, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, locale: 'en-GB', ...options });
  page.setDefaultTimeout(1000 * Number(process.env.UNTIL_SECONDS ?? 60));
  const [faults, requests] = [[] as string[], [] as string[]];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on(
    'console',
    (line) => /Content.Security.Policy|Trusted/.test(line.text()) && faults.push(line.text()),
  );
  page.on('request', (request) => requests.push(request.url()));
  afterTest(async () => {
    await page.close();
    expect([...faults, ...requests.filter((to) => new URL(to).origin !== new URL(url).origin)]).toEqual([]);
  });
  await page.goto(url);
  const { CONSOLE_SCREENSHOTS: folder } = process.env;
  const keepScreenshot = async (name: string) =>
    folder && page.screenshot({ path: join(folder, `${name}.png`) });
  return { page, requests, keepScreenshot };
}

export const text = (within: Locator | Page, wanted: string | RegExp) =>
  within.getByText(wanted).filter({ visible: true }).first().waitFor();
export const press = (within: Locator | Page, name: string) =>
  within.getByRole('button', { name, exact: true }).click();
export const openJob = (page: Page) => page.getByRole('region', { name: 'Open job' });
export const rowOf = (page: Page, id: string) => page.locator(`.jobs li:has(a[href="#${id}"])`);
export const paneOf = (page: Page, name: string | RegExp) => page.getByRole('img', { name }).first();

export async function signIn(page: Page, secret: string) {
  await page.getByLabel('Token').fill(secret);
  await page.keyboard.press('Enter');
}

/** The viewer draws once a frame. This waits for that, and for every slice. */
export async function settled(page: Page) {
  await page.locator('.images canvas:visible').first().waitFor();
  await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
  await until(async () => (await page.getByText(/^Loading/).count()) === 0);
}

export async function drag(page: Page, from: Spot, to: Spot, button: 'left' | 'right' = 'left') {
  await page.mouse.move(from.x, from.y);
  await page.mouse.down({ button });
  await page.mouse.move(to.x, to.y);
  await page.mouse.up({ button });
}

/** The point of the page that is so many mm to the right of a pane's middle, and below it. */
export async function spotIn(pane: Locator, spanMm: number, rightMm: number, downMm: number) {
  await pane.scrollIntoViewIfNeeded();
  const { x, y, width, height } = (await pane.boundingBox())!;
  return { x: x + width / 2 + (rightMm * width) / spanMm, y: y + height / 2 + (downMm * width) / spanMm };
}

export async function centreOf(locator: Locator) {
  const { x, y, width, height } = (await locator.boundingBox())!;
  return { x: x + width / 2, y: y + height / 2 };
}

/** The colours on the screen itself, after whatever the style sheet has done, by their points of the page. */
export async function screenOf(page: Page) {
  await settled(page);
  const { data, width } = PNG.sync.read(await page.screenshot());
  return ({ x, y }: Spot) => [...data.subarray(4 * (Math.round(y) * width + Math.round(x))).subarray(0, 3)];
}
