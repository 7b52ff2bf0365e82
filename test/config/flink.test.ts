import { describe, expect, test } from 'vitest';
import { withCodeSettings } from '../../src/config/resolve/code-settings.js';
import { fieldAt } from '../../src/config/spec/fields.js';
import { FLINK_KEYS, KEY_NAMES } from '../../src/config/flink/keys.js';
import { inTypedFields, resolveWithFlink } from '../../src/config/flink/resolve.js';
import { KEY_BY_VARIABLE } from '../../src/config/flink/variables.js';
import { jobDefaultsLayer } from '../../src/config/chart/job-defaults.js';
import { policyOf } from '../../src/config/policy.js';
import { settingViews } from '../../src/rest/setting-views.js';

const BASE = { origin: 'base', values: { job: { entry: 'job.ts' }, storage: { path: 's3://state/orders' } } };

function resolve(flinkConfiguration: object, typed = {}, place: 'local' | 'cluster' = 'local') {
  return resolveWithFlink([{ origin: 'spec', values: { ...typed, flinkConfiguration } }, BASE], place);
}

const valueAt = (settings: object, field: string) =>
  field.split('.').reduce((at, name) => at[name], settings);

test('the table names only fields of the spec, each key once, and a key for each variable', () => {
  const fields = FLINK_KEYS.flatMap(({ field, onlyWith }) => [field ?? [], onlyWith?.[0] ?? []].flat());
  expect(fields.filter((field) => !fieldAt(field.split('.')))).toEqual([]);
  expect(FLINK_KEYS.flatMap(({ names }) => names)).toEqual([...KEY_NAMES]);
  expect([...KEY_BY_VARIABLE.values()].filter((key) => !KEY_NAMES.has(key))).toEqual([]);
});

describe("Flink's keys for encryption", () => {
  const KMS = { 'fs.s3a.server-side-encryption-algorithm': 'SSE-KMS', 's3.encryption.key': 'alias/jobs' };

  test.each([
    [KMS, { encryption: 'sse-kms', kmsKeyId: 'alias/jobs' }],
    [
      { 's3.sse.type': 'sse-kms', 's3.sse.kms.key-id': 'k' },
      { encryption: 'sse-kms', kmsKeyId: 'k' },
    ],
    [{ 's3.encryption.algorithm': 'AES256' }, { encryption: 'sse-s3' }],
    [{ 's3.encryption.algorithm': 'SSE-C', 's3.encryption.key': 'c2VjcmV0' }, {}],
  ])('%o set %o', (keys, s3) => expect(resolve(keys).settings.storage.s3).toEqual(s3));

  test('leave the digest of a resource as release 0.1.0 had it, which a warning explains', () => {
    expect(inTypedFields({ flinkConfiguration: KMS })).toEqual({});
    expect(inTypedFields({ engine: 'flink', flinkConfiguration: KMS }).flinkConfiguration).toEqual(KMS);
    expect(resolve(KMS, {}, 'cluster').warnings[1]).toContain('Set storage.s3.kmsKeyId instead');
  });

  test('cannot give a key to sse-s3', () => {
    const typed = { storage: { s3: { encryption: 'sse-s3' } } };
    expect(() => resolve(KMS, typed)).toThrow('kmsKeyId needs storage.s3.encryption sse-kms');
  });
});

describe('a value', () => {
  test.each([
    ...[
      ['1 min', 60_000],
      ['20 S', 20_000],
      ['1500', 1_500],
      [1500, 1_500],
      ['PT1M30.5S', 90_500],
      ['P1D', 86_400_000],
      ['2000 µs', 2],
      ['3000000ns', 3],
      ['5s#often', 5_000],
    ].map(([text, ms]) => ['execution.checkpointing.interval', text, 'checkpoints.interval', ms]),
    ...[
      ['1.5g', '1536Mi'],
      ['1728 M', '1728Mi'],
      ['2 gibibytes', '2Gi'],
      ['1.1gb', '1126Mi'],
      ['1073741824', '1Gi'],
    ].map(([text, size]) => [
      'taskmanager.memory.process.size',
      text,
      'taskManager.resources.limits.memory',
      size,
    ]),
    ...[
      ['FixedDelay', 'fixed-delay'],
      ['FAILURERATE', 'failure-rate'],
      ['exponentialdelay', 'exponential-delay'],
      ['Off', 'none'],
      [false, 'none'],
      ['DISABLE', 'none'],
    ].map(([text, strategy]) => ['restart-strategy', text, 'restart.strategy', strategy]),
    ['execution.checkpointing.mode', 'AT_LEAST_ONCE', 'checkpoints.mode', 'at-least-once'],
    ['execution.checkpointing.unaligned', true, 'checkpoints.unaligned', true],
    ['state.backend', 'filesystem', 'stateBackend.type', 'hashmap'],
    [
      'state.backend',
      'org.apache.flink.state.rocksdb.EmbeddedRocksDBStateBackendFactory',
      'stateBackend.type',
      'rocksdb',
    ],
    ['state.checkpoints.dir', 'file:/data/x', 'storage.path', 'file:///data/x'],
    ['execution.savepoint.path', 's3p://b/savepoint-1', 'restore.from', 's3://b/savepoint-1'],
    ['high-availability', 'NONE', 'jobManager.replicas', 1],
    ['metrics.reporter.prometheus.port', '9250-9260', 'ports.metrics', 9250],
    ['fs.s3a.endpoint', 'minio:9000', 'storage.s3.endpoint', 'https://minio:9000'],
    ['s3.path-style-access', 'TRUE', 'storage.s3.pathStyle', true],
  ] as [string, unknown, string, unknown][])('%s: %s gives %s %s', (key, text, field, value) => {
    const { settings, origins, warnings } = resolve({ [key]: text });
    expect([valueAt(settings, field), origins[field], warnings]).toEqual([
      value,
      `spec flinkConfiguration[${key}]`,
      [],
    ]);
  });

  test.each([
    ['execution.checkpointing.interval', 'soon', /must be a duration .* but is "soon"/],
    ['execution.checkpointing.interval', '0', /must be a duration above zero/],
    ['execution.checkpointing.interval', '1 ns', /must be a duration/],
    ['execution.checkpointing.interval', 'P1M', /must be a duration/],
    ['execution.checkpointing.interval', null, /has no value/],
    ['parallelism.default', '2.5', /must be a whole number/],
    ['taskmanager.memory.process.size', '1728', /at least 64m/],
    ['restart-strategy.type', 'sometimes', /must be fixed-delay or failure-rate/],
    ['restart-strategy.failure-rate.delay', '-1', /must be a duration/],
    ['high-availability.type', 'ZooKeeper', /ZooKeeper needs its servers/],
    ['state.checkpoints.dir', 's3://${BUCKET}/x', /nothing fills in/],
    ['rest.port', '9249', /REST and metrics each need a port/],
    ['rest.port', '6123', /cannot be 6123/],
  ])('%s: %s is refused by its name', (key, text, message) => {
    expect(() => resolve({ [key]: text })).toThrow(`spec.flinkConfiguration: ${key}`);
    expect(() => resolve({ [key]: text })).toThrow(message);
  });

  test('may depend on another key, and keys may be nested', () => {
    const { settings, warnings } = resolve({
      fs: { s3a: { endpoint: 'minio:9000', 'connection.ssl.enabled': false } },
      'metrics.reporter.mine': {
        port: 9300,
        'factory.class': 'org.apache.flink.metrics.prometheus.PrometheusReporterFactory',
      },
      'metrics.reporter.prom': { port: 9091, 'factory.class': 'PrometheusPushGatewayReporterFactory' },
      state: { backend: { type: 'rocksdb', rocksdb: { 'block.cache-size': '1.5g', 'files.open': -1 } } },
    });
    expect(settings).toMatchObject({
      storage: { s3: { endpoint: 'http://minio:9000' } },
      ports: { metrics: 9300 },
      stateBackend: { blockCacheSize: '1536mb', maxOpenFiles: 1_000_000 },
    });
    expect(warnings).toEqual([expect.stringContaining('metrics.reporter.prom.port')]);
  });
});

describe('rank', () => {
  test('code, then typed fields, then a new key, then its old name', () => {
    const keys = {
      'execution.checkpointing': { interval: '9s', timeout: '9s', 'num-retained': 5 },
      'state.checkpoints.num-retained': 6,
    };
    const resolved = resolve(keys, { checkpoints: { interval: '2s' } });
    const { settings } = withCodeSettings(resolved, { checkpoints: { timeout: '3s' } });
    expect(settings.checkpoints).toMatchObject({ interval: 2_000, timeout: 3_000, retain: { count: 5 } });
    expect(resolved.warnings).toEqual([
      expect.stringMatching(/state.checkpoints.num-retained has no effect/),
    ]);
  });

  test("`fallback` leaves the strategy to the chart, whose keys the job's then tune", () => {
    const chart = jobDefaultsLayer('{"flinkConfiguration": {"restart-strategy": "failure-rate"}}');
    const flinkConfiguration = {
      'restart-strategy': 'Fallback',
      'restart-strategy.failure-rate.delay': '2 s',
      'restart-strategy.fixed-delay.delay': '7 s',
    };
    const spec = { origin: 'spec', values: { ...BASE.values, flinkConfiguration } };
    const { settings, warnings } = resolveWithFlink([spec, chart], 'cluster');
    expect(settings.restart).toMatchObject({ strategy: 'failure-rate', delay: 2_000 });
    expect(warnings).toEqual([expect.stringMatching(/fixed-delay.delay has no effect.* it is failure-rate/)]);
  });

  test("the chart's keys may not name one job's path", () => {
    expect(() => jobDefaultsLayer('{"flinkConfiguration": {"state.checkpoints.dir": "s3://b/x"}}')).toThrow(
      'storage.path cannot have a default',
    );
  });
});

test('keys for a JVM share one warning, a near miss gets a suggestion, and no key goes unmentioned', () => {
  const { warnings } = resolve({
    'env.java.opts': '-Xmx1g',
    'taskmanager.memory.jvm-metaspace.size': '256m',
    'taskmanager.memory.proces.size': '1g',
    'state.backend.rocksdb.thread.num': 4,
    'my.own': 'x',
  });
  expect(warnings.map((warning) => warning.replace('spec.flinkConfiguration: ', ''))).toEqual([
    'taskmanager.memory.proces.size has no effect. Did you mean taskmanager.memory.process.size?',
    'my.own has no effect. StreamJob has no such setting.',
    'env.java.opts, taskmanager.memory.jvm-metaspace.size have no effect. That applies only to a JVM.',
    'state.backend.rocksdb.thread.num has no effect. That needs stateBackend.type rocksdb, and it is hashmap.',
  ]);
});

describe('secrets', () => {
  test('stay out of the settings', () => {
    const { secrets, ...shown } = resolve({
      's3.access-key': 'id-1234',
      'fs.s3a.secret.key': 'hunter2',
      'a.password': 'hunter2',
    });
    expect(Object.fromEntries(secrets)).toEqual({
      AWS_ACCESS_KEY_ID: 'id-1234',
      AWS_SECRET_ACCESS_KEY: 'hunter2',
    });
    expect(JSON.stringify(shown)).not.toMatch(/hunter2|id-1234/);
  });

  test.each([
    ['s3.secret-key', 'hunter2'],
    ['s3.endpoint', 'http://me:hunter2@minio'],
    ['state.checkpoints.dir', 'ftp://me:hunter2@host/x'],
    ['parallelism.default', '4 PASSWORD=hunter2'],
  ])('are not echoed when %s is refused', (key, text) => {
    expect(() => resolve({ [key]: text }, {}, 'cluster')).toThrow(/^(?!.*hunter2)spec.flinkConfiguration/s);
  });

  test('are masked in the views, which also tell what a newer policy has changed', () => {
    const params = { dbPassword: 'hunter2', url: 'pg://me:hunter2@db/x?ssl=1&token=hunter2', key: 'userId' };
    const resolved = resolve({ 'execution.checkpointing.timeout': '90 s' }, { job: { params } });
    const newer = policyOf(
      resolve({ 'execution.checkpointing': { timeout: '90 s', interval: '5s' } }).settings,
    );
    expect(settingViews(resolved, newer)).toEqual(
      expect.arrayContaining([
        { name: 'job.params.dbPassword', value: '[secret]', origin: 'spec' },
        { name: 'job.params.url', value: 'pg://me:[secret]@db/x?ssl=1&token=[secret]', origin: 'spec' },
        { name: 'job.params.key', value: 'userId', origin: 'spec' },
        { name: 'checkpoints.interval', value: '5s', origin: 'changed while running' },
        {
          name: 'checkpoints.timeout',
          value: '1m30s',
          origin: expect.stringContaining('flinkConfiguration'),
        },
      ]),
    );
  });
});
