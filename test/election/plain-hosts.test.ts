import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { clusterIdentity, revisionOf } from '../../src/cli/hosts/identity.js';
import { ownAddress } from '../../src/cli/hosts/own-address.js';
import { inTypedFields, resolveWithFlink } from '../../src/config/flink/resolve.js';
import { jobDefaultsLayer } from '../../src/config/chart/job-defaults.js';
import { mayClaim } from '../../src/election/decide.js';
import { ownActivation } from '../../src/runtime/jobmanager/decide/own-activation.js';
import { tempFolder } from '../support/cli.js';

const BASE = { origin: 'base', values: { job: { entry: 'job.ts' }, storage: { path: 's3://state/orders' } } };
const QUORUM = 'high-availability.zookeeper.quorum';
const KEYS = { 'high-availability.type': 'zookeeper', [QUORUM]: 'zk1:2181, zk2' };
const TYPED = { highAvailability: { type: 'zookeeper', zookeeper: { quorum: 'zk' } } };

const resolve = (values: object, place: 'local' | 'cluster' = 'local') =>
  resolveWithFlink([{ origin: 'spec', values }, BASE], place);

describe('the settings', () => {
  test.each([
    ['high-availability.type', 'high-availability.zookeeper', 'high-availability.cluster-id'],
    ['high-availability', 'high-availability.zookeeper', 'high-availability.zookeeper.path.namespace'],
    ['recovery.mode', 'recovery.zookeeper', 'recovery.zookeeper.path.namespace'],
  ])('are read from %s and the keys of its time', (type, prefix, clusterId) => {
    const { settings, warnings } = resolve({
      flinkConfiguration: {
        [type]: 'ZOOKEEPER',
        [`${prefix}.quorum`]: ['zk1:2181', 'zk2:2181'],
        [`${prefix}.path.root`]: '/streams',
        [`${prefix}.client.session-timeout`]: 20_000,
        [clusterId]: '/orders',
      },
    });
    const zookeeper = { quorum: 'zk1:2181,zk2:2181', root: '/streams', sessionTimeout: 20_000 };
    expect(settings.highAvailability).toEqual({ type: 'zookeeper', clusterId: '/orders', zookeeper });
    expect(warnings).toEqual([]);
  });

  test('of a job that only carries the keys along stay as they were, and so does its digest', () => {
    const flinkConfiguration = { 'high-availability.cluster-id': 'orders', [QUORUM]: '${ZK}' };
    const { settings, warnings } = resolve({ flinkConfiguration }, 'cluster');
    expect(settings).toEqual(resolve({}).settings);
    expect(settings).not.toHaveProperty('highAvailability');
    expect(warnings).toEqual([
      expect.stringMatching(/have no effect. That needs high-availability: zookeeper/),
    ]);
    expect(inTypedFields({ flinkConfiguration })).toEqual({});
  });

  test.each([{ flinkConfiguration: KEYS }, TYPED])('are refused under the operator: %j', (values) => {
    expect(() => resolve(values, 'cluster')).toThrow(/through a Kubernetes Lease/);
    expect(() => jobDefaultsLayer(JSON.stringify(values))).toThrow(/through a Kubernetes Lease/);
  });

  test.each([
    [{ [QUORUM]: 'zk://one' }, /quorum must be servers joined with commas/],
    [{ [QUORUM]: 'zk:99999' }, /has the port 99999/],
    [{ 'high-availability.zookeeper.path.root': '/a/../b' }, /root must be names/],
    [{ 'high-availability.zookeeper.client.session-timeout': 60 }, /from 1s to 2m, but is 60 ms/],
  ])('%j is refused', (keys, message) => {
    expect(() => resolve({ flinkConfiguration: { ...KEYS, ...keys } })).toThrow(message);
  });

  test('need the type', () => {
    expect(() => resolve({ highAvailability: { clusterId: 'a' } })).toThrow(/Set highAvailability.type/);
  });
});

describe('what no controller supplies', () => {
  const identity = (keys: object, typed = {}) =>
    clusterIdentity(resolve({ flinkConfiguration: { ...KEYS, ...keys }, ...typed }).settings, 'orders');

  test("a cluster's node lies beside that of Flink's cluster, and never within one", () => {
    expect(identity({}).folder).toMatch(/^\/flink\/orders\.streamjob\/\w+$/);
    const nested = identity({ [QUORUM]: 'zk1:1,zk2:2/team', 'high-availability.cluster-id': '/a/b' });
    expect(nested.folder).toMatch(/^\/team\/flink\/a%2Fb\.streamjob\/\w+$/);
    expect(nested.ensemble).toEqual({ servers: 'zk1:1,zk2:2', sessionTimeoutMs: 10_000 });
  });

  test('the owner follows the cluster id, and the election the storage path too', () => {
    const { owner, folder } = identity({});
    const respelt = { [QUORUM]: 'zk2', 'high-availability.cluster-id': '/orders' };
    expect(identity(respelt, { storage: { path: 's3a://state/orders/' } })).toMatchObject({ owner, folder });
    expect(identity({ 'high-availability.cluster-id': 'other' }).owner.id).not.toBe(owner.id);
    expect(identity({}, { storage: { path: 's3://state/other' } }).folder).not.toBe(folder);
  });

  test('the revision follows code, parameters and parallelism, and not what may differ between hosts', () => {
    const revision = (values: object, code = 'code') =>
      revisionOf(resolve(values).settings, [join(tempFolder({ 'job.ts': code }), 'job.ts')]);
    const own = {
      job: { entry: '/opt/job.ts' },
      ports: { rest: 1 },
      taskManager: { slots: 4 },
      restartNonce: 3,
    };
    expect(revision({ ...own, ...TYPED, checkpoints: { interval: '1s' } })).toBe(revision({}));
    const others = [
      {},
      { parallelism: 2 },
      { job: { params: { a: 'b' } } },
      { restore: { dropState: true } },
    ];
    expect(new Set([...others.map((values) => revision(values)), revision({}, 'other')]).size).toBe(5);
  });

  test('the address is the one towards ZooKeeper, unless it is given', async () => {
    expect(await ownAddress(undefined, ['127.0.0.1'])).toBe('127.0.0.1');
    expect(await ownAddress('127.0.0.1', [])).toBe('127.0.0.1');
    await expect(ownAddress('0.0.0.0', [])).rejects.toThrow(/--host must be an address/);
  });

  const [ours, theirs] = ['ours', 'theirs'].map((revision) => (ticket: number) => ({ revision, ticket }));
  const raise = (to: number) => ({ obstacle: expect.stringContaining(`restartNonce=${to}.`) });
  const misfit = { kind: 'state', message: 'It does not fit.' };
  test.each([
    ['a first start', 0, {}, { ticket: 0 }],
    ['a failover keeps the ticket', 0, { holder: ours(3) }, { ticket: 3 }],
    ['a higher nonce starts the job again', 4, { holder: ours(3), rival: ours(3) }, { ticket: 4 }],
    ['a leader is followed before the log shows it', 0, { holder: ours(3), rival: ours(4) }, { ticket: 4 }],
    ['other code waits, also with no leader', 3, { holder: theirs(3) }, raise(4)],
    ['other code waits before the log shows the leader', 0, { rival: theirs(0) }, raise(1)],
    ['an upgrade takes over', 4, { holder: theirs(3), rival: theirs(3) }, { ticket: 4 }],
    ['an upgrade waits for its slots', 4, { holder: theirs(3), registered: 1 }, {}],
    ['an upgrade that does not fit waits', 4, { holder: theirs(3), misfit }, { obstacle: misfit.message }],
    ['the old revision does not strike back', 3, { holder: ours(3), rival: theirs(4) }, raise(5)],
    ['it goes on if the new one has died before its fence', 3, { holder: ours(3) }, { ticket: 3 }],
  ])('the ticket: %s', (_, restartNonce, { rival, registered = 2, ...log }: Record<string, any>, verdict) => {
    const status = { revision: 'ours', log: { stable: [], ...log }, slots: { needed: 2, registered } };
    expect(ownActivation({ restartNonce, status, rival })).toEqual(verdict);
  });
});

test('a claim that ends with its session is not timed by rivals', () => {
  const lease = { version: '1', holder: 'a', mandate: '1' };
  expect(mayClaim({ lease, unchangedMs: 60_000 }, 'b', '1')).toBe(true);
  expect(mayClaim({ lease: { ...lease, endsWithSession: true }, unchangedMs: 60_000 }, 'b', '1')).toBe(false);
});
