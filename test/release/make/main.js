/** Makes the fixtures of a release with that release's own build. See docs/releases.md. */
const { execFileSync } = require('node:child_process');
const { join, resolve } = require('node:path');

const PARTS = ['models', 'inputs', 'sqlite', 'postgres', 'interfaces', 'configuration', 'program'];
const ROOT = join(__dirname, '../../..');

async function main([release, ...parts]) {
  if (!release || parts.some((part) => !PARTS.includes(part)))
    throw new Error(`usage: node test/release/make/main.js BUILT_RELEASE [${PARTS.join('] [')}]`);
  const fixtures = join(__dirname, '..', require(resolve(release, 'package.json')).version);
  for (const part of parts.length > 0 ? parts : PARTS) await require(`./${part}`)(resolve(release), fixtures);
  execFileSync('npx', ['prettier', '--write', fixtures], { cwd: ROOT });
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
