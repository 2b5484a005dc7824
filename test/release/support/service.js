/** Drives a built `shortarc serve` from outside. It serves the tests, and the release that makes their fixtures. */
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { readFileSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');

const SECRET = 'secret-of-the-release-pins';

async function until(condition, seconds = 90) {
  for (const deadline = Date.now() + seconds * 1000; Date.now() < deadline; await sleep(100)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`waited ${seconds} s for ${condition}`);
}

function multipartOf(paths) {
  const parts = paths.flatMap((path) => [
    '--b\r\nContent-Type: application/dicom\r\n\r\n',
    readFileSync(path),
    '\r\n',
  ]);
  return {
    headers: { 'content-type': 'multipart/related; type="application/dicom"; boundary=b' },
    body: Buffer.concat([...parts, '--b--\r\n'].map((part) => Buffer.from(part))),
  };
}

function clientOf(url) {
  const ask = (path, { secret = SECRET, headers, ...rest } = {}) =>
    fetch(url + path, {
      ...rest,
      headers: { ...headers, ...(secret && { authorization: `Bearer ${secret}` }) },
    });
  async function succeed(path, request) {
    const answer = await ask(path, request);
    if (!answer.ok) throw new Error(`${path}: ${await answer.text()}`);
    return answer;
  }
  const json = async (path, request) => JSON.parse(await (await succeed(path, request)).text());
  const newest = async () => (await json('/jobs?limit=1')).jobs[0].id;
  return {
    ask,
    json,
    newest,
    bytes: async (path) => Buffer.from(await (await succeed(path)).arrayBuffer()),
    post: (path, body = {}) =>
      json(path, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      }),
    stow: (...paths) => succeed('/dicomweb/studies', { method: 'POST', ...multipartOf(paths) }),
    async upload(path, { scan, method, destinations = [] }) {
      const body = new FormData();
      body.append('projections', new Blob([readFileSync(path)]), basename(path));
      if (scan) body.append('scan', JSON.stringify(scan));
      if (method) body.append('method', method);
      for (const name of destinations) body.append('destinations', name);
      return (await json('/reconstruct', { method: 'POST', body })).id;
    },
    /** Resolves with the job once it is in `state`. */
    reaches: (id, state) =>
      until(async () => {
        const job = await json(`/jobs/${id}`);
        if (job.state === 'failed' && state !== 'failed') throw new Error(JSON.stringify(job.error));
        return job.state === state && job;
      }),
  };
}

/** Resolves once it listens. Relative paths start from `folder`. The caller must `stop` it. */
async function serve(root, folder, config, env = {}) {
  const file = join(folder, 'shortarc.json');
  writeFileSync(file, JSON.stringify(config));
  const flags = ['--config', file, '--http-port', '0', '--dicom-port', '0'];
  const child = spawn(process.execPath, [join(root, 'dist/cli/main.js'), 'serve', ...flags], {
    env: { ...process.env, ...env },
  });
  const exited = once(child, 'exit');
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  const { httpPort, dicomPort } = await new Promise((resolve, reject) => {
    createInterface(child.stdout).on(
      'line',
      (line) => line.includes('"httpPort"') && resolve(JSON.parse(line)),
    );
    child.on('close', () => reject(new Error(`serve ended: ${errors}`)));
  });
  return {
    ...clientOf(`http://127.0.0.1:${httpPort}`),
    httpPort,
    dicomPort,
    pid: child.pid,
    stop: (signal = 'SIGKILL') => (child.kill(signal), exited),
  };
}

module.exports = { multipartOf, SECRET, serve, until };
