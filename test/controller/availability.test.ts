import { Registry } from 'prom-client';
import { describe, expect, test } from 'vitest';
import {
  BUDGETS,
  CONFIG_MAPS,
  NETWORK_POLICIES,
  PODS,
  REPLICA_SETS,
  ROLE_BINDINGS,
  ROLES,
  SECRETS,
  SERVICE_ACCOUNTS,
} from '../../src/controller/kubernetes/api/api.js';
import { LEASES } from '../../src/election/lease-object.js';
import { LEASE_TIMING } from '../../src/election/lease.js';
import { Cluster, withParams } from './support/cluster.js';
import { World } from './support/world.js';

const holderIn = (cluster) => cluster.api.all(LEASES)[0]?.spec.holderIdentity;
const tokenIn = (cluster) => cluster.api.all(SECRETS)[0]?.data.token;
const podNamed = (cluster, name) => cluster.pods().find(({ metadata }) => metadata.name === name);
const withAccount = (spec) => ({ jobManager: { podTemplate: { spec } } });

async function deleteAll({ api }, ...types) {
  for (const type of types) for (const { metadata } of api.all(type)) await api.delete(type, metadata);
}

describe("a job's Lease", () => {
  test('passes from a dead holder to the standby before it expires', async () => {
    const cluster = await Cluster.running({ jobManager: { replicas: 2 }, taskManager: { spares: 1 } });
    expect([cluster.pods('jobmanager').length, cluster.pods('taskmanager').length]).toEqual([2, 3]);
    const dead = holderIn(cluster);
    await cluster.node.kill(podNamed(cluster, dead));
    await cluster.until(() => podNamed(cluster, holderIn(cluster)), LEASE_TIMING.durationMs / 4);
    await cluster.goesOnExactlyOnce();
    expect(cluster.status.restarts).toBe(0);
  });

  test('is renewed without a reconcile or a write of the operator', async () => {
    const cluster = await Cluster.running({ checkpoints: { interval: '1s' } });
    await cluster.apply({ checkpoints: { interval: '1h' } });
    const registry = new Registry();
    cluster.restartOperator({ registry });
    await cluster.pass(6_000);
    const reconciles = () => registry.getSingleMetricAsString('streamjob_operator_reconciles_total');
    const activity = async () => [cluster.writes.length, await reconciles()];
    const [before, { renewTime }] = [await activity(), cluster.api.all(LEASES)[0].spec];
    await cluster.pass(6_000);
    expect(cluster.api.all(LEASES)[0].spec.renewTime).not.toBe(renewTime);
    expect(await activity()).toEqual(before);
  });

  test('L6: is deleted with all ConfigMaps in an upgrade, and the newest checkpoint is still restored', async () => {
    const upgrade = { mode: 'last-state' };
    const cluster = await Cluster.running({ upgrade });
    cluster.jobManager.savepoint({ triggerId: 'older' });
    await cluster.until(() => cluster.status.lastSavepoint);
    const savepoint = cluster.status.lastSavepoint;
    await cluster.until(() => cluster.status.lastCheckpoint.id > savepoint.id + 1);
    const { lastCheckpoint, revision } = cluster.status;

    await cluster.apply({ upgrade, ...withParams({ version: '2' }) });
    await deleteAll(cluster, LEASES, CONFIG_MAPS);
    await cluster.until(() => cluster.status.revision !== revision && cluster.conditions.includes('Ready'));
    expect(cluster.status.restoredFrom.id).toBeGreaterThanOrEqual(lastCheckpoint.id);
    await cluster.goesOnExactlyOnce();
  });
});

test.each([
  [LEASES, 'orders-leader'],
  [SECRETS, 'orders-token'],
])("somebody else's $kind of the same name is left alone, and no right is granted", async (type, name) => {
  const cluster = await Cluster.start();
  await cluster.api.create(type, { metadata: { namespace: 'team', name } });
  const foreign = cluster.api.all(type);
  await cluster.apply();
  await cluster.until(() => cluster.reason === 'CreateRefused');
  expect(cluster.status.message).toContain(`the ${type.kind} ${name} exists, and is not this job's`);
  expect(cluster.api.all(type)).toEqual(foreign);
  expect([...cluster.api.all(ROLES), ...cluster.pods()]).toEqual([]);
});

describe('a token that was deleted', () => {
  async function loseToken(cluster) {
    await deleteAll(cluster, SECRETS);
    await cluster.node.kill(cluster.pods('taskmanager')[0]);
    await cluster.until(() => tokenIn(cluster));
    await cluster.pass(2_000);
    await cluster.goesOnExactlyOnce();
  }

  test('is put back by an operator that knows it', async () => {
    const cluster = await Cluster.running();
    const before = [tokenIn(cluster), holderIn(cluster)];
    await loseToken(cluster);
    expect([tokenIn(cluster), holderIn(cluster)]).toEqual(before);
  });

  test('is otherwise recreated, along with the pods that had it', async () => {
    const cluster = await Cluster.running();
    const holder = holderIn(cluster);
    cluster.restartOperator();
    await loseToken(cluster);
    expect(podNamed(cluster, holder)).toBeUndefined();
  });
});

describe('a token that was changed', () => {
  async function changeToken({ api }) {
    const [{ metadata }] = api.all(SECRETS);
    await api.patch(SECRETS, metadata, { data: { token: btoa('another') } });
  }

  async function replacePods(cluster) {
    for (const { metadata } of cluster.pods()) await cluster.api.delete(PODS, metadata);
  }

  test('holds an upgrade up, and status says so, until the pods have read it', async () => {
    const cluster = await Cluster.running();
    const before = cluster.status.revision;
    await changeToken(cluster);
    await cluster.apply({ restartNonce: 1 });
    await cluster.until(() => cluster.reason === 'TokenRefused');
    expect(cluster.status.message).toContain('the Secret orders-token');
    await replacePods(cluster);
    await cluster.until(() => cluster.status.phase === 'Running' && cluster.status.revision !== before);
    await cluster.goesOnExactlyOnce();
  });

  test('is read again by the operator once the pods have it', async () => {
    const cluster = await Cluster.running();
    await changeToken(cluster);
    await replacePods(cluster);
    await cluster.pass(2_000);
    await cluster.goesOnExactlyOnce();
    await cluster.apply({ suspend: true });
    await cluster.until(() => cluster.status.phase === 'Suspended');
    expect(cluster.status.lastSavepoint).toBeDefined();
  });
});

describe("a job's account", () => {
  const subjectsIn = (world) => world.api.all(ROLE_BINDINGS)[0].subjects.map(({ name }) => name);

  test('has a token only in the JobManager, and rights only on its Lease', async () => {
    const world = await (await World.start()).runJob();
    const [{ metadata }] = world.api.all(SERVICE_ACCOUNTS);
    const [jobManager, taskManager] = ['jobmanager', 'taskmanager'].map(
      (it) => world.replicaSet(it).spec.template.spec,
    );
    for (const pod of [jobManager, taskManager])
      expect(pod).toMatchObject({ serviceAccountName: metadata.name, automountServiceAccountToken: false });
    expect(JSON.stringify(jobManager)).toContain('serviceAccountToken');
    expect(JSON.stringify(taskManager)).not.toContain('"serviceAccountToken');
    expect(subjectsIn(world)).toEqual([metadata.name]);
    expect(world.api.all(ROLES)[0].rules).toMatchObject([
      { resources: ['leases'], resourceNames: ['orders-leader'] },
    ]);
  });

  test('may be named by a template, and the old one keeps its right during the upgrade', async () => {
    const world = await (await World.start()).runJob();
    const [own] = subjectsIn(world);
    await world.applyJob(withAccount({ serviceAccountName: 'billing' }));
    expect(subjectsIn(world)).toEqual(['billing', own]);
  });

  test.each(['serviceAccountName', 'serviceAccount'])("cannot be the operator's, by %s", async (field) => {
    const world = await World.start();
    await world.applyCode();
    await world.applyJob(withAccount({ [field]: 'streamjob-operator' }));
    expect(world.status.message).toContain(`${field} cannot be streamjob-operator`);
    expect(world.api.all(REPLICA_SETS)).toEqual([]);
  });
});

test('what was deleted is recreated, and the NetworkPolicy can be turned off with no upgrade', async () => {
  const world = await (await World.start()).runJob();
  const types = [LEASES, SERVICE_ACCOUNTS, ROLES, ROLE_BINDINGS, BUDGETS, NETWORK_POLICIES, REPLICA_SETS];
  const counts = () => types.map((type) => world.api.all(type).length);
  await deleteAll(world, ...types.slice(0, -1));
  await world.pass();
  expect(counts()).toEqual([1, 1, 1, 1, 2, 1, 2]);
  await world.applyJob({ networkPolicy: false });
  expect(counts()).toEqual([1, 1, 1, 1, 2, 0, 2]);
});

test('a budget is lifted while a pod fails to come, also under a new operator', async () => {
  const world = await (await World.start()).runJob();
  const allowed = () =>
    world.api.all(BUDGETS).find(({ metadata }) => metadata.name.endsWith('taskmanager')).spec.maxUnavailable;
  await world.setPod('taskmanager');
  await world.pass(100_000);
  expect(allowed()).toBe(1);
  await world.pass(30_000);
  expect(allowed()).toBe('100%');
  await world.restartOperator();
  await world.pass();
  expect(allowed()).toBe('100%');

  await world.report({ slots: { needed: 1, registered: 1 } });
  expect(allowed()).toBe(1);
});
