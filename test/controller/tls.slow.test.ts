import { X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { CONFIG_MAPS, REPLICA_SETS, SECRETS } from '../../src/controller/kubernetes/api/api.js';
import { desiredOf } from '../../src/controller/kubernetes/desired.js';
import { issueCertificate } from '../../src/controller/kubernetes/tls/issuer.js';
import { JobCertificates } from '../../src/controller/kubernetes/tls/job-certificates.js';
import { explainOldImage } from '../../src/controller/kubernetes/tls/tls-status.js';
import { LEASES } from '../../src/election/lease-object.js';
import { createLogger } from '../../src/support/logger.js';
import { certificateFiles, certificateFor, DAY_MS } from '../support/certificates.js';
import { Cluster, withParams } from './support/cluster.js';
import { MemoryApi } from './support/memory-api.js';
import { OLD_IMAGE } from './support/simulated-node.js';
import { World } from './support/world.js';

const given = await certificateFor('given', { at: 0 });
const expired = await certificateFor('given', { at: -100 * DAY_MS });

const secretWith = (files: Record<string, string | undefined>) => ({
  metadata: { namespace: 'team', name: 'mine' },
  data: Object.fromEntries(Object.entries(files).map(([key, text]) => [key, btoa(text ?? '')])),
});
const podSpecs = (cluster: Cluster) => cluster.api.all(REPLICA_SETS).map(({ spec }) => spec.template.spec);
const announcements = (cluster: Cluster) =>
  Object.keys(cluster.api.all(LEASES)[0].metadata.annotations).filter((key) => key.includes('tls-support'));

test('a new job gets a certificate without the key of its CA, and is only ever called over TLS', async () => {
  const cluster = await Cluster.start();
  // The pod is seen to be ready long before its announcement is.
  cluster.lagMs = (source) => (source === 'Lease' ? 1_000 : 0);
  await cluster.apply();
  await cluster.commitsMore();
  cluster.lagMs = () => 0;
  expect(cluster.status.tls).toMatchObject({ encrypted: true, reason: 'Issued' });
  for (const { volumes } of podSpecs(cluster)) {
    const { secretName, items } = volumes.find(({ secret }) => secret).secret;
    expect([secretName, ...items.map(({ key }) => key)]).toEqual([
      'orders-streamjob-tls',
      'tls.crt',
      'tls.key',
      'ca.crt',
    ]);
  }

  await cluster.api.delete(LEASES, { namespace: 'team', name: 'orders-leader' });
  cluster.restartOperator();
  await cluster.pass(5_000);
  await cluster.commitsMore();
  expect(cluster.node.reached.filter(({ trust, isOld }) => !trust || isOld)).toEqual([]);
});

test('a job on an old image runs in plain and says so, and upgrades lead to TLS and back', async () => {
  const cluster = await Cluster.running({ image: OLD_IMAGE });
  expect(cluster.status.tls).toMatchObject({ encrypted: false, reason: 'ImageTooOld' });
  expect(cluster.warnings.map(({ reason }) => reason)).toEqual(['Unencrypted']);
  for (const [spec, reason] of [
    [{}, 'Issued'],
    [{ tls: { mode: 'disabled' } }, 'Disabled'],
    [{ image: OLD_IMAGE, ...withParams({ again: 'yes' }) }, 'ImageTooOld'],
  ] as const) {
    await cluster.apply(spec);
    await cluster.until(
      () => cluster.status.tls?.reason === reason && cluster.api.all(REPLICA_SETS).length === 2,
    );
    await cluster.goesOnExactlyOnce();
  }
  expect(announcements(cluster)).toEqual([]);
});

test('a revision from before TLS runs on untouched', async () => {
  const cluster = await Cluster.running({ image: OLD_IMAGE });
  const [{ metadata, data }] = cluster.api.all(CONFIG_MAPS);
  const { certificateFiles: _, settings, ...launch } = JSON.parse(data['launch.json']);
  const released = JSON.stringify({ ...launch, settings: { ...settings, tls: undefined } });
  await cluster.api.patch(CONFIG_MAPS, metadata, { data: { 'launch.json': released } });
  const pods = [...cluster.node.history];
  cluster.restartOperator();
  await cluster.until(() => cluster.status.tls.reason === 'RevisionTooOld');
  await cluster.goesOnExactlyOnce();
  expect(cluster.node.history).toEqual(pods);
});

test.each([{ tls: { mode: 'required' } }, { http: { plain: false } }])(
  '%j never falls back',
  async (spec) => {
    const cluster = await Cluster.start();
    await cluster.apply({ ...spec, image: OLD_IMAGE });
    await cluster.until(() => cluster.reason === 'TlsFailed');
    expect(cluster.node.reached.filter(({ trust }) => !trust)).toEqual([]);
    for (const { containers } of podSpecs(cluster))
      expect(containers[0].args).toContain('--require-settings');
    const crash = { reason: 'ContainerFailed', message: "error: unknown option '--require-settings'" };
    expect(explainOldImage(crash, cluster.status.settings)?.reason).toBe('ImageTooOld');
  },
);

test('a job waits for its given Secret, and status says what is wrong with it', async () => {
  const cluster = await Cluster.start();
  await cluster.apply({ tls: { secretName: 'mine' } });
  expect([cluster.reason, cluster.status.message]).toEqual([
    'TlsSecretInvalid',
    expect.stringContaining('no Secret mine'),
  ]);
  for (const [files, message] of [
    [{ ...certificateFiles(given), 'ca.crt': undefined }, 'in the Secret mine, ca.crt is missing'],
    [{ ...certificateFiles(given), 'tls.key': expired.key }, 'tls.key is not the key'],
    [certificateFiles(expired), 'tls.crt expired at'],
  ] as const) {
    await cluster.api.apply(SECRETS, secretWith(files));
    await cluster.until(() => cluster.status.message.includes(message));
  }
  expect(cluster.pods()).toEqual([]);
  await cluster.api.apply(SECRETS, secretWith(certificateFiles(given)));
  await cluster.commitsMore();
  expect(cluster.status.tls).toMatchObject({ encrypted: true, reason: 'GivenSecret' });
  expect(cluster.node.reached.at(-1).trust).toEqual({ ca: given.ca, names: ['given.shop.svc'] });
  expect(
    cluster.api
      .all(SECRETS)
      .map(({ metadata }) => metadata.name)
      .sort((a, b) => a.localeCompare(b)),
  ).toEqual(['mine', 'orders-token']);
});

test('the operator looks at the certificate of a quiet job by itself, again and again', async () => {
  const world = await (await World.start()).runJob();
  const name = { namespace: 'team', name: 'orders-streamjob-tls' };
  for (let round = 0; round < 2; round++) {
    await world.api.delete(SECRETS, name);
    await world.pass(11 * 60_000);
    expect(await world.api.get(SECRETS, name)).toMatchObject({ type: 'kubernetes.io/tls' });
  }
});

test.each([
  [{ tls: { mode: 'disabled', secretName: 'a' } }, 'tls.secretName needs TLS'],
  [{ tls: { mode: 'disabled' }, http: { plain: false } }, 'http.plain: false needs TLS'],
  [{ tls: { certFile: 'a' } }, 'tls.keyFile is missing'],
  [{ tls: { certFile: 'a', keyFile: 'b', caFile: 'c' } }, 'is for plain hosts'],
  [{ engine: 'flink', image: 'flink', tls: { mode: 'required' } }, "Flink's own traffic is plain"],
])('%j is refused', (spec, message) => {
  const job = {
    metadata: { uid: 'a' },
    spec: { job: { entry: 'job' }, storage: { path: 's3://a/b' }, ...spec },
  };
  expect(desiredOf(job as never, undefined, { defaultImage: 'streamjob' })).toMatchObject({
    problem: { message: expect.stringContaining(message) },
  });
});

describe('an issued certificate', () => {
  const job = { namespace: 'team', name: 'orders', uid: 'uid' };
  const name = { namespace: 'team', name: 'orders-streamjob-tls' };

  function setUp() {
    const api = new MemoryApi();
    const time = { day: 0 };
    const clock = { now: () => 1e12 + time.day * DAY_MS };
    const start = () =>
      new JobCertificates(job, {
        api,
        clock,
        logger: createLogger('silent'),
        issue: issueCertificate,
      } as never);
    const stored = (key = 'tls.crt') => new X509Certificate(atob(api.all(SECRETS)[0].data[key]));
    return { api, time, start, stored };
  }

  test('is renewed after half its life, or after it has expired, under the same CA', async () => {
    const { time, start, stored } = setUp();
    const operator = start();
    await operator.ensureIssued();
    const [first, firstCa] = [stored(), stored('ca.crt')];
    time.day = 44;
    await operator.ensureIssued();
    expect(stored().serialNumber).toBe(first.serialNumber);

    for (const [day, certificates] of [
      [45, operator],
      [400, start()],
    ] as const) {
      const before = stored();
      time.day = day;
      await certificates.ensureIssued();
      expect(Date.parse(stored().validTo)).toBe(1e12 + (day + 90) * DAY_MS);
      expect(stored().publicKey.equals(before.publicKey)).toBe(false);
      expect(stored().checkIssued(firstCa) && stored().verify(firstCa.publicKey)).toBe(true);
    }
  });

  test('comes back under the same CA after its Secret was damaged or deleted', async () => {
    const { api, time, start, stored } = setUp();
    const operator = start();
    await operator.ensureIssued();
    const { publicKey } = stored('ca.crt');
    for (const harm of [
      () => api.patch(SECRETS, name, { data: { 'tls.key': '' } }),
      () => api.delete(SECRETS, name),
    ]) {
      const before = stored();
      await harm();
      time.day++;
      await operator.ensureIssued();
      expect(stored().serialNumber).not.toBe(before.serialNumber);
      expect(stored().verify(publicKey)).toBe(true);
    }
  });

  test("never replaces somebody else's Secret", async () => {
    const { api, start } = setUp();
    await api.create(SECRETS, { metadata: name, data: {} });
    await expect(start().ensureIssued()).rejects.toThrow("is not this job's");
  });
});
