import { parse } from 'yaml';
import { ERROR_CODES } from '../../src/support/errors';
import { run } from '../support/processes';
import { inProject, jsonFile, textOf } from './support/files';

const RULES = 'helm/shortarc/files/alerts.yaml';
const rules = parse(textOf(RULES)).groups.flatMap((group) => group.rules);
const names = rules.map(({ alert }) => alert);

interface Case {
  name: string;
  alert: string;
  /** Samples a minute apart, in promtool's notation. Every series gets job="shortarc". */
  series: Record<string, string>;
  quietAt?: string[];
  firesAt?: string;
  labels?: Record<string, string>;
}

const cases: Case[] = parse(textOf('test/deploy/alert-cases.yaml'));

function promtoolTest({ name, alert, series, quietAt = [], firesAt, labels = {} }: Case) {
  const rule = rules.find((rule) => rule.alert === alert);
  const summary = rule.annotations.summary.replace(/\{\{ \$labels\.(\w+) \}\}/g, (_, key) => labels[key]);
  const fired = {
    exp_labels: { job: 'shortarc', ...labels },
    exp_annotations: { ...rule.annotations, summary },
  };
  return {
    name,
    interval: '1m',
    input_series: Object.entries(series).map(([selector, values]) => ({
      series: selector.replace('{', '{job="shortarc",'),
      values,
    })),
    alert_rule_test: [
      ...quietAt.map((eval_time) => ({ alertname: alert, eval_time, exp_alerts: [] })),
      ...(firesAt ? [{ alertname: alert, eval_time: firesAt, exp_alerts: [fired] }] : []),
    ],
  };
}

const unitTest = (chosen: Case[]) =>
  run('promtool', [
    'test',
    'rules',
    jsonFile({ rule_files: [inProject(RULES)], tests: chosen.map(promtoolTest) }),
  ]);

test('promtool accepts the rules', async () => {
  const { stdout } = await run('promtool', ['check', 'rules', '--lint-fatal', inProject(RULES)]);
  expect(stdout).toContain(`${rules.length} rules found`);
});

test('promtool passes the cases, and would fail a wrong one', async () => {
  expect((await unitTest(cases)).stdout).toContain('SUCCESS');
  await expect(unitTest([{ ...cases[0], quietAt: [cases[0].firesAt!] }])).rejects.toThrow(/FAILED/);
});

test.each(names)('%s has a case in which it fires, and one in which it is quiet', (name) => {
  const own = cases.filter(({ alert }) => alert === name);
  expect([own.some(({ firesAt }) => firesAt), own.some(({ quietAt }) => quietAt)]).toEqual([true, true]);
});

test('the runbook has an entry for each alert and for no other, and each alert links to its own', () => {
  const entries = [...textOf('docs/runbook.md').matchAll(/^## (.+)\n\n[^#]/gm)].map(([, title]) => title);
  expect(entries).toEqual(names);
  for (const { alert, annotations } of rules)
    expect(annotations.runbook_url).toBe(`docs/runbook.md#${alert.toLowerCase()}`);
});

test('the causes in the runbook are codes that the service has', () => {
  const [entry] = /^## ShortarcJobFailed.*?^## /ms.exec(textOf('docs/runbook.md'))!;
  const causes = entry.match(/^\| `[^|]+/gm)!.flatMap((cell) => cell.match(/[a-z-]+/g)!);
  expect(Object.keys(ERROR_CODES)).toEqual(expect.arrayContaining(causes));
});

test('every selector has the text that the chart narrows to its release', () => {
  for (const { expr } of rules)
    expect(expr).not.toMatch(/\b(up|(shortarc|process)_\w+)\b(?!\{job="shortarc")/);
});
