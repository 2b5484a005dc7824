import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { type Browser, chromium, type Locator } from 'playwright-core';
import { PNG } from 'pngjs';
import { afterTest, HOST } from '../support/site';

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
export async function openPage(url: string) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 }, locale: 'en-GB' });
  page.setDefaultTimeout(60_000);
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

export async function centreOf(locator: Locator) {
  const { x, y, width, height } = (await locator.boundingBox())!;
  return { x: x + width / 2, y: y + height / 2 };
}

/** The grey on the screen itself, after whatever the style sheet has done, at a point of the page. */
export async function greyAt(locator: Locator, { x, y }: { x: number; y: number }) {
  const clip = { x: Math.round(x), y: Math.round(y), width: 1, height: 1 };
  return PNG.sync.read(await locator.page().screenshot({ clip })).data[0];
}
