#!/usr/bin/env node
import { Command } from 'commander';
import { messageOf } from '../support/errors';
import { DISCLAIMER, VERSION } from '../support/product';
import { register as pull } from './commands/pull';
import { register as inspect } from './commands/inspect';
import { register as reconstruct } from './commands/reconstruct';
import { register as calibrate } from './commands/calibrate';
import { register as offset } from './commands/offset';
import { register as serve } from './commands/serve';
import { register as check } from './commands/check';
import { register as backup } from './commands/backup';
import { register as simulate } from './commands/simulate';
import { register as train } from './commands/train';
import { register as evaluate } from './commands/evaluate';
import { register as models } from './commands/models';
import { register as doctor } from './commands/doctor';
import { register as demo } from './commands/demo';

const program = new Command('shortarc')
  .description(`Limited-angle CT reconstruction. ${DISCLAIMER}.`)
  .version(VERSION);

reconstruct(program);
inspect(program);
calibrate(program);
offset(program);
pull(program);
serve(program);
check(program);
backup(program);
simulate(program);
train(program);
evaluate(program);
models(program);
doctor(program);
demo(program);

program.parseAsync().catch((error: unknown) => {
  process.stderr.write(`shortarc: ${messageOf(error)}\n`);
  process.exitCode = 1;
});
