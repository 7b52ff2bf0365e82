// A chart that sets jobDefaults.networkPolicy binds every job.
import { expect, test } from 'vitest';
import { jobDefaultsLayer } from '../../src/config/chart/job-defaults.js';
import { NETWORK_POLICIES } from '../../src/controller/kubernetes/api/api.js';
import { desiredOf } from '../../src/controller/kubernetes/desired.js';
import { Cluster } from './support/cluster.js';

const SPEC = { job: { entry: 'job.ts' }, storage: { path: 's3://state/orders' } };
const labelled = (labels: object | null) => ({ taskManager: { podTemplate: { metadata: { labels } } } });
const withHostPort = (list: string, hostPort: number) => ({
  jobManager: {
    podTemplate: {
      spec: { [list]: [{ name: 'proxy', image: 'proxy', ports: [{ containerPort: 80, hostPort }] }] },
    },
  },
});
const chartOf = (values: object) => ({ jobDefaults: jobDefaultsLayer(JSON.stringify(values)) });

function refusalOf(spec: object, chart: object): string | undefined {
  const job = { metadata: { namespace: 'team', name: 'orders', uid: 'uid' }, spec: { ...SPEC, ...spec } };
  const desired = desiredOf(job, undefined, { defaultImage: 'streamjob:1', ...chartOf(chart) });
  return desired.kind === 'valid' ? undefined : desired.problem.message;
}

test.each([
  [{ ports: { metrics: 5432 } }, {}, 'spec.ports.metrics cannot open 5432 in place of 9249'],
  [{ ports: { rest: 8081 } }, { ports: { rest: 9000 } }, 'spec.ports.rest cannot open 8081 in place of 9000'],
  [{ flinkConfiguration: { 'rest.port': 22 } }, {}, 'spec.ports.rest cannot open 22'],
  [labelled({ zone: 'public' }), labelled({ zone: 'private' }), 'labels cannot change zone'],
  [labelled({ zone: null }), labelled({ zone: 'private' }), 'labels cannot change zone'],
  [labelled(null), labelled({ zone: 'private' }), 'labels cannot change zone'],
  [withHostPort('containers', 80), {}, 'spec.jobManager.podTemplate.spec cannot open the hostPort 80'],
  [withHostPort('initContainers', 81), withHostPort('initContainers', 80), 'cannot open the hostPort 81'],
])('%j is refused only by a chart that has decided', (spec, chart, message) => {
  expect(refusalOf(spec, { ...chart, networkPolicy: true })).toContain(message);
  expect(refusalOf(spec, chart)).toBeUndefined();
});

test.each([
  [{ ports: { rest: 9000 } }, { networkPolicy: true, flinkConfiguration: { 'rest.port': 9000 } }],
  [{ ports: { rest: 9000 } }, { networkPolicy: false }],
  [labelled({ team: 'a' }), { networkPolicy: true, ...labelled({ zone: 'private' }) }],
  [{}, { networkPolicy: true, ...withHostPort('containers', 80) }],
])('%j goes with the chart %j', (spec, chart) => {
  expect(refusalOf(spec, chart)).toBeUndefined();
});

test.each(['plain', 'anonymousReads'])('a spec cannot reopen http.%s, but may close it', (field) => {
  const [open, closed] = [true, false].map((value) => ({ http: { [field]: value } }));
  expect(refusalOf(open, closed)).toContain(`spec.http.${field} cannot be true`);
  expect(refusalOf(closed, open)).toBeUndefined();
});

test.each([true, false])("the chart's networkPolicy: %s outranks a running job's", async (networkPolicy) => {
  const cluster = await Cluster.running({ networkPolicy: !networkPolicy });
  cluster.restartOperator(chartOf({ networkPolicy }));
  await cluster.apply({ networkPolicy: !networkPolicy, checkpoints: { interval: '2s' } });
  await cluster.goesOnExactlyOnce();
  expect(cluster.api.all(NETWORK_POLICIES)).toHaveLength(networkPolicy ? 1 : 0);
  expect(cluster.status).toMatchObject({ origins: { networkPolicy: 'chart' }, rollout: { revisions: 1 } });
  expect(cluster.warnings.at(-1).message).toContain('spec.networkPolicy has no effect');
});

test('a job cannot keep its way out by being unusable', async () => {
  const cluster = await Cluster.running({ networkPolicy: false, ports: { metrics: 9300 } });
  cluster.restartOperator(chartOf({ networkPolicy: true }));
  await cluster.until(() => cluster.reason === 'InvalidSpec');
  await cluster.goesOnExactlyOnce();
  expect(cluster.api.all(NETWORK_POLICIES)).toHaveLength(1);
});
