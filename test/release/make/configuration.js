const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { z } = require('zod');

/** The path of every key that a JSON Schema allows. A peer's name is `*`, and so is a place in a list. */
function allowedKeys({ properties = {}, additionalProperties, items, oneOf = [], anyOf = [] }, path = '') {
  return [
    ...Object.entries(properties).flatMap(([key, inner]) => [
      `${path}/${key}`,
      ...allowedKeys(inner, `${path}/${key}`),
    ]),
    ...[additionalProperties, items].flatMap((inner) => (inner ? allowedKeys(inner, `${path}/*`) : [])),
    ...[...oneOf, ...anyOf].flatMap((inner) => allowedKeys(inner, path)),
  ];
}

const holds = (value, [key, ...rest]) =>
  key === undefined
    ? value !== undefined
    : (key === '*' ? Object.values(value ?? {}) : [value?.[key]]).some((inner) => holds(inner, rest));

/** Notes how the release reads each file in `config/`, and checks that they hold every key between them. */
module.exports = function makeConfiguration(release, fixtures) {
  // The schema is not exported, but every configuration is checked against it here.
  let schema;
  const checks = require(join(release, 'dist/cli/service/unknown-keys'));
  const { refuseUnknownKeys } = checks;
  checks.refuseUnknownKeys = (...args) => refuseUnknownKeys((schema = args[0]), ...args.slice(1));
  const { loadConfig } = require(join(release, 'dist/cli/service/load-config'));

  const folder = join(fixtures, 'config');
  const files = readdirSync(folder);
  const read = Object.fromEntries(files.map((file) => [file, loadConfig({ config: join(folder, file) })]));
  const written = files.map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8')));
  const keys = allowedKeys(z.toJSONSchema(schema, { io: 'input' }), '*');
  const missing = keys.filter((key) => !holds(written, key.split('/')));
  if (missing.length > 0) throw new Error(`no configuration has ${missing.join(', ')}`);
  writeFileSync(join(fixtures, 'config-as-read.json'), JSON.stringify(read).replaceAll(folder, '.'));
};
