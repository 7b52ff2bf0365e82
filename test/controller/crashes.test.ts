// The operator dies after each single write of a change, and what it reads may be out of date.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CONFIG_MAPS, REPLICA_SETS, SERVICES } from '../../src/controller/kubernetes/api/api.js';
import { Cluster, withParams } from './support/cluster.js';

/** These settings keep a steady job from having a new checkpoint to report. */
const QUIET = { checkpoints: { interval: '1h' } };
const SEED = Number(process.env.SEED ?? Date.now() % 1_000_000);

const CHANGES = {
  'an upgrade': { spec: { image: 'job:2', parallelism: 3 }, endsAs: 'Running' },
  'a rollback': { spec: withParams({ fails: 'running' }), endsAs: 'RolledBack' },
  'an upgrade that stops first': {
    spec: { image: 'job:2', upgrade: { stopFirst: true } },
    endsAs: 'Running',
  },
  'a suspension': { spec: { suspend: true }, endsAs: 'Suspended' },
};

/** Each source lags by its own, changing amount. */
function randomLags(seed) {
  const lags = fc.sample(fc.constantFrom(0, 0, 0, 20, 150, 600), { seed, numRuns: 101 });
  let asked = 0;
  return () => lags[asked++ % lags.length];
}

async function endStateOf({ spec, endsAs }, { crashAfter = Infinity, lagMs = () => 0 } = {}) {
  const cluster = await Cluster.start();
  await cluster.apply(QUIET);
  await cluster.untilPhase('Running');
  cluster.writes.length = 0;
  Object.assign(cluster, { crashAfter, lagMs });
  await cluster.apply({ ...QUIET, ...spec });
  await cluster.until(() => cluster.reason === endsAs && !cluster.conditions.includes('Progressing'));
  await cluster.pass(4_000);
  // Lags add up along a watch, and until it has caught up the operator repeats its deletions.
  cluster.lagMs = () => 0;
  await cluster.pass(1_500);

  const writes = cluster.writes.splice(0);
  await cluster.pass(2_000);
  expect(cluster.writes, 'writes after it has settled').toEqual([]);
  cluster.expectExactlyOnce();

  const { phase, message, revision, restarts, parallelism, settings, rollout } = cluster.status;
  const parts = [CONFIG_MAPS, SERVICES, REPLICA_SETS].flatMap((type) => cluster.api.all(type));
  const savepoints = cluster.storage.folders('savepoints');
  const state = {
    status: { phase, message, revision, restarts, parallelism, settings, conditions: cluster.conditions },
    counters: [rollout.revisions, rollout.tickets, rollout.stops],
    parts: parts.map(({ metadata, spec: { replicas } = {} }) => [metadata.name, replicas]),
    pods: [cluster.pods().length, cluster.node.history.length],
    savepoints: savepoints.map((path) => [
      path === cluster.status.lastSavepoint.path,
      path === cluster.status.restoredFrom?.path,
    ]),
  };
  return { state, writes };
}

describe.each(Object.entries(CHANGES))('%s', (_, change) => {
  test(`ends the same if the operator dies after any one write, and reads are stale (SEED=${SEED})`, async () => {
    const { state, writes } = await endStateOf(change);
    expect(state.savepoints).toHaveLength(1);
    for (let crashAfter = 1; crashAfter <= writes.length; crashAfter++) {
      const disturbed = await endStateOf(change, { crashAfter, lagMs: randomLags(SEED + crashAfter) });
      expect(disturbed.state, `after write ${crashAfter}`).toEqual(state);
    }
  }, 180_000);
});
