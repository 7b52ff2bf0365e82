// These tests run the chart's monitoring as Helm renders it, against the real Prometheus.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { eventually, ROOT, tempFolder } from '../support/cli.js';
import { BACKGROUND, FIRING, QUIET } from './support/prometheus/alert-cases.js';
import { ALL_ON, rendered } from './support/prometheus/chart.js';
import { startPrometheus } from './support/prometheus/server.js';
import { runJob, runOperator } from './support/prometheus/targets.js';
import { installed } from './support/tools.js';

const rulesWith = (alerts = {}) =>
  rendered('PrometheusRule', { monitoring: { alerts: { enabled: true, ...alerts } } })[0].spec;

function testRules(rules, series, checks) {
  const input_series = Object.entries({ ...BACKGROUND, ...series }).map(([name, values]) => ({
    series: name,
    values,
  }));
  const tests = [{ interval: '1m', input_series, ...checks }];
  const folder = tempFolder({
    'rules.yaml': stringify(rules),
    'test.yaml': stringify({ rule_files: ['rules.yaml'], evaluation_interval: '1m', tests }),
  });
  const { status, stdout, stderr } = spawnSync(
    installed('prometheus', 'promtool'),
    ['test', 'rules', 'test.yaml'],
    {
      cwd: folder,
      encoding: 'utf8',
    },
  );
  expect(status, stdout + stderr).toBe(0);
}

const NEVER_FIRES = {
  promql_expr_test: [
    { expr: 'count_over_time(ALERTS{alertstate="firing"}[3h])', eval_time: '2h', exp_samples: [] },
  ],
};

describe('the alerts', () => {
  const rules = rulesWith();

  test('all have a case here, and a heading in the runbook', () => {
    expect(rules.groups[0].rules.map(({ alert }) => alert)).toEqual(FIRING.map(({ alert }) => alert));
    const runbook = readFileSync(join(ROOT, 'docs/runbook.md'), 'utf8').toLowerCase().replaceAll(' ', '-');
    for (const heading of FIRING.flatMap((it) => it.heading ?? []))
      expect(runbook).toContain(`#-${heading}\n`);
  });

  test.each(FIRING)('$alert fires', ({ alert, series, before, at, labels, summary, heading }) => {
    const exp_annotations = { summary, ...(heading && { runbook_url: `docs/runbook.md#${heading}` }) };
    testRules(rules, series, {
      alert_rule_test: [
        { alertname: alert, eval_time: `${before}m`, exp_alerts: [] },
        { alertname: alert, eval_time: `${at}m`, exp_alerts: [{ exp_labels: labels, exp_annotations }] },
      ],
    });
  });

  test.each(Object.entries(QUIET))('are quiet for %s', (_, series) => testRules(rules, series, NEVER_FIRES));

  test('follow the values', () => {
    const lenient = rulesWith({
      slowCheckpoints: { seconds: 200 },
      failingCheckpoints: { within: '5m' },
      noRecentCheckpoint: { intervals: 30 },
      frequentRestarts: { count: 4 },
      retentionFailing: { for: '3h' },
      jobFailed: { enabled: false },
      operatorDown: { for: '3h' },
    });
    for (const { series } of FIRING) testRules(lenient, series, NEVER_FIRES);
    expect(() => rulesWith({ frequentRestarts: { within: 'an hour' } })).toThrow(/frequentRestarts.within/);
  });
});

test('monitoring is off by default, and scrapes the watched namespaces', () => {
  for (const kind of ['PodMonitor', 'PrometheusRule', 'ConfigMap']) expect(rendered(kind, {})).toEqual([]);
  const podMonitor = { enabled: true, labels: { release: 'stack' } };
  const endpoints = [{ port: 'metrics', interval: '30s' }];
  expect(rendered('PodMonitor', { watchNamespaces: ['team'], monitoring: { podMonitor } })).toMatchObject([
    {
      metadata: { labels: { release: 'stack' } },
      spec: { selector: rendered('Deployment', {})[0].spec.selector, podMetricsEndpoints: endpoints },
    },
    { spec: { namespaceSelector: { matchNames: ['team'] }, podMetricsEndpoints: endpoints } },
  ]);
});

test('Prometheus scrapes a job and the operator, and each query of the dashboard has data', async () => {
  const targets = { 'streamjob-system': await runOperator(), team: await runJob() };
  const rules = rulesWith({ jobFailed: { for: '0s' } });
  const prometheus = await startPrometheus(targets, rules);
  const dashboard = JSON.parse(rendered('ConfigMap', { monitoring: ALL_ON })[0].data['streamjob.json']);

  const queries = dashboard.panels.flatMap(({ targets: ofPanel = [] }) => ofPanel.map(({ expr }) => expr));
  expect(queries.length).toBeGreaterThan(15);
  const selectors = dashboard.templating.list.flatMap(
    ({ query }) => /^label_values\((.*), \w+\)$/.exec(query)?.[1] ?? [],
  );
  expect(selectors).toHaveLength(2);
  for (const query of [...queries, ...selectors]) {
    const filled = query
      .replaceAll('$namespace', 'team')
      .replaceAll('$job', 'orders')
      .replaceAll('$__rate_interval', '1m');
    await eventually(async () => {
      const values = (await prometheus.query(filled)).map(({ value }) => Number(value[1]));
      // A histogram has no quantile while nothing is added to it.
      expect(
        values.filter((value) => filled.startsWith('histogram_quantile') || Number.isFinite(value)),
        filled,
      ).not.toEqual([]);
      return true;
    });
  }

  // The rules find the real series by their real labels.
  for (const { expr } of rules.groups[0].rules.slice(0, 4)) {
    const anyValue = expr.replace(/ >=? /, ' > -1e9 + ');
    expect(await prometheus.query(anyValue), anyValue).toMatchObject([
      { metric: { namespace: 'team', job_name: 'orders' } },
    ]);
  }
  const firing = await eventually(
    async () => (await prometheus.query('ALERTS{alertname="StreamJobFailed"}'))[0],
  );
  expect(firing.metric).toMatchObject({ alertstate: 'firing', namespace: 'team', job_name: 'broken' });
  expect(await prometheus.query('flink_taskmanager_Status_JVM_Memory_Heap_Used > 0')).toHaveLength(2);
});
