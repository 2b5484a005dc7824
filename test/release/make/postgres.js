const { execFileSync } = require('node:child_process');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const makeDataFolder = require('./data-folder');

module.exports = async function makePostgres(release, fixtures) {
  const url = process.env.EMPTY_DATABASE_URL;
  if (!url) throw new Error('set EMPTY_DATABASE_URL to the URL of an empty PostgreSQL database');
  await makeDataFolder(release, fixtures, 'postgres', { url });
  const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', url], {
    encoding: 'utf8',
  });
  // Without its comments and psql's own commands, any client can load it.
  const statements = dump.replace(/^(--|\\).*\n/gm, '').replace(/\n{3,}/g, '\n\n');
  writeFileSync(join(fixtures, 'postgres/dump.sql'), `${statements.trim()}\n`);
};
