import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { startServer } from '../../support/processes';
import { scratch } from '../../support/scratch';
import { inProject, textOf } from './files';

const WORKDIR = '/opt/shortarc/';

/** Every file or folder that the Dockerfile copies, with the stage that takes it. */
export const COPIES = textOf('docker/Dockerfile')
  .split(/^FROM .* AS /m)
  .slice(1)
  .flatMap((text) =>
    [...text.matchAll(/^COPY (?:--from=(\w+) )?(.+) (\S+)$/gm)].flatMap(([, from, sources, target]) =>
      sources.split(' ').map((source) => ({ stage: text.split('\n')[0], from, source, target })),
    ),
  );

/** What the runtime stage has in its working folder, taken from this checkout's build. */
function assemble() {
  const folder = scratch();
  for (const { stage, source, target } of COPIES) {
    if (stage !== 'runtime' || target.startsWith('/')) continue;
    const [from, to] = [inProject(source.replace(WORKDIR, '')), join(folder, target)];
    mkdirSync(dirname(to), { recursive: true });
    if (target === 'node_modules') symlinkSync(from, to);
    else cpSync(from, to, { recursive: true });
  }
  return folder;
}

let image: string | undefined;

/** Runs the image's entry point, with the stand-in for nvidia-smi and no real card in sight. */
export function runImage(args: string[], port: number, env = {}) {
  return startServer(process.execPath, [join((image ??= assemble()), 'dist/cli/main.js'), ...args], port, {
    PATH: `${inProject('test/support/bin')}:${process.env.PATH}`,
    CUDA_VISIBLE_DEVICES: '-1',
    SHORTARC_THREADS: '1',
    ...env,
  });
}
