const { mkdtempSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { commandFacts } = require('../support/command-facts');
const { serviceFacts } = require('../support/service-facts');

module.exports = async function makeInterfaces(release, fixtures) {
  const folder = mkdtempSync(join(tmpdir(), 'shortarc-pins-'));
  for (const [file, factsOf] of Object.entries({
    'commands.txt': commandFacts,
    'service.txt': serviceFacts,
  })) {
    const facts = new Set(await factsOf(release, fixtures, folder));
    writeFileSync(join(fixtures, file), `${[...facts].sort().join('\n')}\n`);
  }
  rmSync(folder, { recursive: true });
};
