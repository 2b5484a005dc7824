const { mkdtempSync, readFileSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { runProgram } = require('../support/program');

module.exports = async function makeProgram(release, fixtures) {
  const listed = readFileSync(join(release, 'dist/index.d.ts'), 'utf8')
    .match(/(?<=\{)[^}]*/g)
    .join();
  const program = readFileSync(join(fixtures, 'program.ts'), 'utf8');
  const isUsed = (name) => program.split(new RegExp(`\\b${name}\\b`)).length > 2;
  const unused = listed.match(/\w+/g).filter((name) => name !== 'type' && !isUsed(name));
  if (unused.length > 0) throw new Error(`program.ts does not use ${unused.join(', ')}`);

  const folder = mkdtempSync(join(tmpdir(), 'shortarc-pins-'));
  writeFileSync(
    join(fixtures, 'program-output.json'),
    JSON.stringify(await runProgram(release, fixtures, folder)),
  );
  rmSync(folder, { recursive: true });
};
