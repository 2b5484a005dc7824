/** What the command line promises, as one sentence a fact. */
const { execFile } = require('node:child_process');
const { join } = require('node:path');
const { promisify } = require('node:util');

/** The entries of one section of a help text, each as its term and its description. */
function entriesOf(help, section) {
  const [, text = ''] = new RegExp(`^${section}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
  const lines = text
    .replace(/\n {3,}(?![ -])/g, ' ')
    .trim()
    .split('\n');
  return lines.filter(Boolean).map((line) => line.trim().split(/ {2,}/));
}

function optionFacts(command, [term, description = '']) {
  const [, names, value] = /^(.*?)(?: ([<[].*))?$/.exec(term);
  const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1].match(/"[^"]*"/g) ?? [];
  const facts = [
    value ? 'takes a value' : 'is a switch',
    ...(value?.includes('...') ? ['takes several values'] : []),
    ...choices.map((choice) => `takes ${choice}`),
    ...[...description.matchAll(/default: ("[^"]*")/g)].map(([, usual]) => `defaults to ${usual}`),
  ];
  return names.split(', ').flatMap((name) => facts.map((fact) => `${command} ${name} ${fact}`));
}

function argumentFacts(command, help) {
  const terms = /^Usage: .*\[options\](.*)/.exec(help)[1].match(/\S+/g) ?? [];
  const needed = terms.filter((term) => term.startsWith('<')).length;
  return [
    ...terms.map((_, index) => `${command} takes argument ${index + 1}`),
    ...(terms.at(-1)?.includes('...') ? [`${command} takes further arguments`] : []),
    ...[1, 2].filter((place) => place > needed).map((place) => `${command} needs no argument ${place}`),
  ];
}

/** The path of every key in a JSON value. */
const keysOf = (value, path = '') =>
  typeof value !== 'object' || value === null || Array.isArray(value)
    ? []
    : Object.entries(value).flatMap(([key, inner]) => [path + key, ...keysOf(inner, `${path}${key}.`)]);

async function commandFacts(root, fixtures, folder) {
  const main = join(root, require(join(root, 'package.json')).bin.shortarc);
  const run = async (...args) =>
    (await promisify(execFile)(process.execPath, [main, ...args], { env: process.env })).stdout;
  const overview = await run('--help');
  const facts = entriesOf(overview, 'Options').flatMap((option) => optionFacts('shortarc', option));
  for (const [term] of entriesOf(overview, 'Commands')) {
    const [name] = term.split(/[ |]/);
    if (name === 'help') continue;
    const help = await run(name, '--help');
    facts.push(...argumentFacts(`shortarc ${name}`, help));
    facts.push(...entriesOf(help, 'Options').flatMap((option) => optionFacts(`shortarc ${name}`, option)));
  }

  const input = join(fixtures, 'inputs/pushed.dcm');
  const uses = {
    inspect: [input],
    reconstruct: [input, '--method', 'tv', '--out', join(folder, 'volume.npy')],
  };
  for (const [name, args] of Object.entries(uses)) {
    const printed = JSON.parse(await run(name, ...args, '--json'));
    facts.push(...keysOf(printed).map((key) => `shortarc ${name} --json prints ${key}`));
  }
  return facts;
}

module.exports = { commandFacts };
