// Runs every shell block of the guides, as a reader would, on ports that are free.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch';
import { freePorts } from '../support/processes';

const ROOT = join(__dirname, '../..');
const PORTS = ['4242', '8080', '11112'];
const GUIDE_MS = 600_000;

async function follow(guide: string, folder: string) {
  const page = readFileSync(join(ROOT, 'docs', `${guide}.md`), 'utf8');
  const blocks = [...page.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block);
  expect(blocks.length).toBeGreaterThan(1);
  const free = await freePorts(PORTS.length);
  const script = blocks.join('').replace(/\b\d+\b/g, (word) => String(free[PORTS.indexOf(word)] ?? word));
  const bin = scratch();
  symlinkSync(join(ROOT, 'dist/cli/main.js'), join(bin, 'shortarc'));
  const shell = spawn('bash', ['-euxo', 'pipefail', '-c', script], {
    cwd: folder,
    env: { ...process.env, PATH: `${bin}:${process.env.PATH}`, DESTDIR: scratch(), TMPDIR: scratch() },
    // In a group of its own, so that the servers that it starts end with it.
    detached: true,
    timeout: GUIDE_MS,
  });
  let output = '';
  for (const stream of [shell.stdout, shell.stderr]) stream.on('data', (text) => (output += text));
  const closed = once(shell, 'close');
  const [status] = await once(shell, 'exit');
  try {
    process.kill(-shell.pid!, 'SIGKILL');
  } catch {
    // It left nothing running.
  }
  await closed;
  if (status !== 0) throw new Error(`docs/${guide}.md failed:\n${output.slice(-4000)}`);
  return output;
}

jest.setTimeout(GUIDE_MS + 10_000);
const first = scratch();

test('first-reconstruction', async () => {
  expect(await follow('first-reconstruction', first)).toMatch(/water.*assumed|assumed.*water/i);
});

test('commissioning', async () => {
  expect(await follow('commissioning', scratch())).toMatch(/from calibration/);
});

test.each([
  ['judging', /"calibrated": false/],
  ['sizing', /^\d+ MB$/m],
  ['connecting', /^done$/m],
  ['system-service', /"jobs":\[\]/],
])('%s', async (guide, shown) => {
  const folder = scratch();
  cpSync(first, folder, { recursive: true });
  expect(await follow(guide, folder)).toMatch(shown);
});
