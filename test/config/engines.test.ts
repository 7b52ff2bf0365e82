import { describe, expect, test } from 'vitest';
import { resolveWithFlink } from '../../src/config/flink/resolve.js';
import { jobDefaultsLayer } from '../../src/config/chart/job-defaults.js';
import { amountOf } from '../../src/config/spec/pod-fields.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';

const NODE = { job: { entry: 'job.jar' }, storage: { path: 's3://state/orders' } };
const FLINK = { ...NODE, engine: 'flink', image: 'flink:2.3' };
const job = (fields) => ({ job: { entry: 'job.jar', ...fields } });
const inJobManager = (spec) => ({ jobManager: { podTemplate: { spec } } });

const resolve = (values, defaults = {}) =>
  resolveWithFlink([{ origin: 'spec', values }, jobDefaultsLayer(JSON.stringify(defaults))], 'cluster');
const withKeys = (flinkConfiguration, typed = {}, defaults = {}) =>
  resolve({ ...FLINK, ...typed, flinkConfiguration }, defaults);

describe('what does not apply is refused', () => {
  test.each([
    [{ image: undefined }, /^image is missing/],
    [job({ params: { a: 'b' } }), /^job.params .* job.args/],
    [job({ secretParams: { a: { name: 's', key: 'k' } } }), /^job.secretParams .* job.secretEnv/],
    [job({ args: ['--rate', 100] }), /^job.args must be a list of text.*numbers in quotes/],
    [job({ args: '--rate 100' }), /^job.args must be a list of text/],
    [job({ mainClass: '--help' }), /^job.mainClass must be the full name of a Java class/],
    [{ checkpoints: { retain: { maxAge: '1d' } } }, /^checkpoints.retain.maxAge .*retain.count/],
    [{ checkpoints: { retain: { onCancel: false } } }, /^checkpoints.retain.onCancel cannot be false/],
    [{ restart: { resetAfter: '1h' } }, /^restart.resetAfter needs .*exponential-delay/],
    [{ stateBackend: { type: 'rocksdb', writeBackCacheSize: '1mb' } }, /^stateBackend.writeBackCacheSize/],
    [{ storage: { path: 'hdfs://nn/state' } }, /^storage.path must be set to an s3:/],
    [{ storage: { path: 's3://a/b', hdfs: { user: 'flink' } } }, /^storage.hdfs is not for/],
    [{ highAvailability: { type: 'zookeeper' } }, /ZooKeeper is for plain hosts/],
    [{ taskManager: { resources: { limits: { memory: '512Mi' } } } }, /Flink 512Mi .* needs 984Mi/],
    [{ jobManager: { resources: { requests: { memory: '512Mi' } } } }, /Flink 512Mi .* needs 640Mi/],
    [{ ports: { metrics: 6122 } }, /^ports.metrics cannot be 6122/],
    [inJobManager({ containers: [{ name: 'agent', image: 'other' }] }), /\[agent\].image cannot be set/],
    [inJobManager({ volumes: [{ name: 'streamjob-run' }] }), /volumes cannot have one named streamjob-run/],
  ])('for flink: %j', (fields, message) => {
    expect(() => resolve({ ...FLINK, ...fields })).toThrow(message);
  });

  test.each([
    [job({ mainClass: 'a.B' }), 'job.mainClass'],
    [job({ args: [] }), 'job.args'],
    [{ jobManager: { agentImage: 'agent:1' } }, 'jobManager.agentImage'],
  ])('for node: %j', (fields, field) => {
    expect(() => resolve({ ...NODE, ...fields })).toThrow(`${field} is only for engine flink`);
  });
});

test.each(['fixed-delay', 'failure-rate', 'exponential-delay', 'none'])(
  'complete settings with restart strategy %s resolve to themselves, as a pod needs',
  (strategy) => {
    const { settings } = withKeys({ 'pekko.ask.timeout': '1 min' }, { restart: { strategy } });
    expect(resolveSettings([{ origin: 'launch', values: settings }]).settings).toEqual(settings);
  },
);

describe("of the operator's defaults", () => {
  const defaults = {
    image: 'ours:1',
    job: { params: { region: 'eu' } },
    jobManager: { agentImage: 'agent:1' },
    checkpoints: { interval: '5s', retain: { maxAge: '1d' } },
    flinkConfiguration: { 'jobmanager.rpc.port': 1, 'restart-strategy.fixed-delay.attempts': 9, 'a.b': 'c' },
  };

  test('each engine takes what applies to it', () => {
    const { settings } = resolve(FLINK, defaults);
    expect(settings).toMatchObject({ jobManager: { agentImage: 'agent:1' }, restart: { attempts: 9 } });
    expect(settings.checkpoints).toMatchObject({ interval: 5_000 });
    expect(settings.checkpoints.retain).toEqual({ count: 3, onCancel: true });
    expect([settings.job.params, settings.flinkConfiguration]).toEqual([{}, { 'a.b': 'c' }]);
    expect(JSON.stringify(resolve(NODE, defaults).settings)).not.toMatch(/agent|flinkConfiguration/);
  });

  test('none can give the engine flink, or its image', () => {
    expect(() => resolve({ ...FLINK, image: undefined }, defaults)).toThrow('image is missing');
    expect(() => resolve(NODE, { engine: 'flink' })).toThrow('engine cannot have a default');
    expect(resolve(NODE, { engine: 'node' }).settings.engine).toBe('node');
  });
});

describe("Flink's keys, for engine flink,", () => {
  test('set typed fields, or else go to Flink with no warning', () => {
    const { settings, origins, warnings } = withKeys({
      'execution.checkpointing.interval': '5 s',
      'high-availability.type': 'kubernetes',
      'state.backend.incremental': false,
      env: { java: { 'opts.all': '-Xss1m' } },
      'pipeline.serialization-config': [{ 'a.B': { type: 'pojo' } }],
      'metrics.reporter.jmx.port': 8789,
      's3.aws.credentials.provider': 'com.example.Provider',
    });
    expect(warnings).toEqual([]);
    expect(settings.checkpoints.interval).toBe(5_000);
    expect(settings.flinkConfiguration).toEqual({
      'execution.checkpointing.incremental': 'false',
      'env.java.opts.all': '-Xss1m',
      'pipeline.serialization-config': '[{"a.B":{"type":"pojo"}}]',
      'metrics.reporter.jmx.port': '8789',
      's3.aws.credentials.provider': 'com.example.Provider',
    });
    expect(origins['flinkConfiguration.env.java.opts.all']).toBe(
      'spec flinkConfiguration[env.java.opts.all]',
    );
  });

  test('may make Flink fit into less memory', () => {
    const keys = { 'taskmanager.memory.process.size': '768m', 'taskmanager.memory.managed.size': '0' };
    expect(withKeys(keys).settings.taskManager.resources).toEqual({ limits: { memory: '768Mi' } });
  });

  test('may name a backend that no field can hold, and still rank below the field', () => {
    const keys = { 'state.backend': 'forst' };
    const rocksDb = { stateBackend: { type: 'rocksdb' } };
    expect(withKeys(keys, {}, rocksDb).settings.flinkConfiguration).toEqual({
      'state.backend.type': 'forst',
    });
    expect(withKeys(keys, rocksDb).settings.flinkConfiguration).toBeUndefined();
  });

  test.each([
    ['taskmanager.rpc.port', '1', 'chooses addresses and ports'],
    ['high-availability', 'zookeeper', 'jobManager.replicas'],
    ['high-availability.storageDir', 's3://a/b', 'the operator sets it up'],
    ['execution.savepoint.path', 's3://a/b', 'restore.from'],
    ['execution.state-recovery.claim-mode', 'CLAIM', 'a rollback may need'],
    ['state.checkpoints.dir', 's3://a/b', 'storage.path'],
    ['job-result-store.delete-on-commit', 'true', 'how the job has ended'],
    [
      'execution.checkpointing.externalized-checkpoint-retention',
      'DELETE_ON_CANCELLATION',
      'retained after a run',
    ],
    ['s3.secret-key', 'hunter2', 'as AWS_SECRET_ACCESS_KEY'],
    ['metrics.reporter.dghttp.apikey', 'hunter2', 'Put it in a Secret'],
    ['fs.azure.account.key.mine', 'hunter2', 'Put it in a Secret'],
    ['my.database', 'postgres://me:hunter2@db/orders', 'Put it in a Secret'],
    ['a: b\nrest.port', '1', 'only letters'],
  ])('cannot be %j', (key, value, advice) => {
    const resolving = () => withKeys({ [key]: value });
    expect(resolving).toThrow(`${key} is refused with engine flink`);
    expect(resolving).toThrow(advice);
    expect(resolving).not.toThrow('hunter2');
  });
});

test('the amount of a quantity', () => {
  const written = [1024, '1.5Gi', '2G', '500m', '1e3', '1E3', '3k'];
  expect(written.map(amountOf)).toEqual([1024, 1.5 * 2 ** 30, 2e9, 0.5, 1000, 1000, 3000]);
});
