// What a job's code sets outranks its spec, though the operator only hears of it from the JobManager.
import { expect, test } from 'vitest';
import { withCodeSettings } from '../../src/config/resolve/code-settings.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { Cluster, withParams } from './support/cluster.js';

const configuring = (settings) => withParams({ configure: JSON.stringify(settings) });

test('flags outrank the code, the code outranks the spec, and defaults follow from the result', () => {
  const spec = {
    job: { entry: 'job.ts' },
    storage: { path: '/state' },
    checkpoints: { interval: '1m', timeout: '1m', tolerableFailures: 9 },
    restart: { attempts: 5 },
  };
  const given = resolveSettings([
    { origin: '--set', values: { checkpoints: { timeout: '3s' } } },
    { origin: 'spec', values: spec },
  ]);
  const code = { checkpoints: { interval: '2s', timeout: '9s' }, restart: { strategy: 'failure-rate' } };
  const { settings, origins } = withCodeSettings(given, code);
  expect(settings.checkpoints).toMatchObject({
    interval: 2_000,
    minPause: 1_000,
    timeout: 3_000,
    tolerableFailures: 9,
  });
  expect(settings.restart).toMatchObject({ strategy: 'failure-rate', maxFailures: 1 });
  expect(origins).toMatchObject({ 'checkpoints.interval': 'code', 'checkpoints.timeout': '--set' });
});

test('the status shows what the code sets, and a change of the spec leaves it in force', async () => {
  const code = configuring({ checkpoints: { retain: { count: 6 } } });
  const cluster = await Cluster.running({ ...code, checkpoints: { interval: '1s', retain: { count: 2 } } });
  await cluster.apply({ ...code, checkpoints: { interval: '500ms', retain: { count: 1 } } });
  await cluster.pass(6_000);

  expect(cluster.status.settings.checkpoints).toMatchObject({ interval: 500, retain: { count: 6 } });
  expect(cluster.status.origins).toMatchObject({
    'checkpoints.retain.count': 'code',
    'checkpoints.interval': 'spec',
  });
  expect(cluster.jobManager.logState.checkpoints).toHaveLength(6);
  cluster.writes.length = 0;
  await cluster.pass(2_000);
  expect(cluster.writes).not.toContain('setPolicy');
});

test('an upgrade to code that sets nothing brings the spec back into force', async () => {
  const cluster = await Cluster.running(configuring({ restart: { attempts: 7 } }));
  expect(cluster.jobManager.logState.policy.restart.attempts).toBe(7);
  await cluster.apply({});
  await cluster.goesOnExactlyOnce();
  expect([
    cluster.jobManager.logState.policy.restart.attempts,
    cluster.status.settings.restart.attempts,
  ]).toEqual([3, 3]);
});
