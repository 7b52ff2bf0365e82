import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resolveWithFlink } from '../../../src/config/flink/resolve.js';
import { deployment, imported, mainContainer, withKeys } from './helpers.js';

const ORDERS = readFileSync(new URL('orders.yaml', import.meta.url), 'utf8');

test('a whole FlinkDeployment becomes a StreamJob that the operator takes', () => {
  const { metadata, spec, report } = imported(ORDERS);
  const pod = {
    serviceAccountName: 'orders',
    containers: [{ name: 'streamjob', imagePullPolicy: 'Always', env: [{ name: 'REGION', value: 'north' }] }],
  };
  const both = (amounts: object) => ({ requests: amounts, limits: amounts });
  expect(metadata).toEqual({ name: 'orders', namespace: 'shop', labels: { team: 'payments' } });
  expect(spec).toEqual({
    engine: 'flink',
    image: 'registry.example/orders:7',
    job: {
      entry: '/opt/flink/usrlib/orders.jar',
      mainClass: 'com.example.Orders',
      args: ['--topic', 'orders'],
    },
    parallelism: 4,
    maxParallelism: 128,
    restartNonce: 4,
    jobManager: {
      replicas: 2,
      resources: both({ cpu: '500m', memory: '1600Mi' }),
      podTemplate: { spec: pod },
    },
    taskManager: {
      slots: 2,
      resources: both({ cpu: 2, memory: '4Gi' }),
      podTemplate: { spec: { ...pod, nodeSelector: { pool: 'streaming' } } },
    },
    storage: { path: 's3://lake/flink/streamjob/shop.orders', s3: { endpoint: 'http://minio:9000' } },
    stateBackend: { type: 'rocksdb' },
    checkpoints: { interval: '30s', minPause: '0s', tolerableFailures: 0, retain: { count: 1 } },
    savepoints: { every: '6h', retain: { count: 5 } },
    restart: { strategy: 'fixed-delay', attempts: 1, delay: '1s' },
    upgrade: { mode: 'savepoint' },
    flinkConfiguration: { 'table.exec.state.ttl': '1 h' },
  });
  expect(resolveWithFlink([{ origin: 'spec', values: spec }], 'cluster').warnings).toEqual([]);
  expect(report).not.toContain('TO DO');
  expect(report).toContain(
    'old.yaml:26: spec.flinkConfiguration.job.autoscaler.enabled: There is no autoscaler',
  );
});

test.each([
  [{ flinkVersion: 'v1_19' }, /spec.flinkVersion: Flink 1.19 is too old/],
  [{ ingress: { template: '{{name}}.example' } }, /spec.ingress: Create an Ingress/],
  [
    { logConfiguration: { 'logback.xml': '<a/>' } },
    /spec.logConfiguration.logback.xml: Put it in a ConfigMap/,
  ],
  [{ mode: 'native' }, /spec.mode: The job runs as a standalone/],
  [{ job: { savepointTriggerNonce: 0 } }, /savepointTriggerNonce: .*StreamJobSavepoint/],
  [{ restartNonce: 1_700_000_000_000 }, /spec.restartNonce: A nonce is from 0/],
  [{ job: { paralelism: 3 } }, /spec.job.paralelism: .*Did you mean parallelism\?/],
  [{ job: { jarURI: '' } }, /spec.job.jarURI: It is missing/],
  [{ jobManager: { replicas: 9 } }, /spec.jobManager.replicas: The StreamJob is refused .*from 1 to 5/],
  [{ podTemplate: { spec: { hostNetwork: true } } }, /spec.podTemplate: .*hostNetwork cannot be true/],
])('lists %j', (spec, note) => {
  expect(imported(deployment(spec)).report).toMatch(note);
});

test('a remote jar gets a place in the image', () => {
  const { spec, yaml } = imported(
    deployment({ job: { jarURI: 'https://repo.example/a/my%20job.jar?sig=hush' } }),
  );
  expect(spec.job.entry).toBe('/opt/flink/usrlib/my job.jar');
  expect(yaml).toContain('A jar is not downloaded');
  expect(yaml).not.toContain('hush');
});

test('replicas of the TaskManager decide the parallelism, and that the key groups', () => {
  const { spec } = withKeys(
    { 'taskmanager.numberOfTaskSlots': 4 },
    { taskManager: { replicas: 25 }, job: { parallelism: 2 } },
  );
  expect(spec).toMatchObject({ parallelism: 100, maxParallelism: 256 });
});

test('a name that does not fit is changed, and the job keeps it', () => {
  const { metadata, spec } = imported(deployment({}, { metadata: { name: `2.${'a'.repeat(43)}` } }));
  expect(metadata.name).toBe(`job-2-${'a'.repeat(34)}`);
  expect(spec.flinkConfiguration).toEqual({ 'pipeline.name': `2.${'a'.repeat(43)}` });
});

describe("Flink's keys", () => {
  test('those that the operator owns, or that had no effect, are listed and left out', () => {
    const keys = {
      'high-availability': 'zookeeper',
      'high-availability.zookeeper.quorum': 'zk:2181',
      'execution.checkpointing.externalized-checkpoint-retention': 'DELETE_ON_CANCELLATION',
      'restart-strategy.fixed-delay.attempts': 7,
      'execution.checkpointing.timeout': 'soon',
      'kubernetes.operator.periodic.savepoint.interval': '0 0 * * * ?',
      'kubernetes.taskmanager.tolerations': 'key:a',
    };
    const { spec, report } = withKeys(keys);
    for (const key of Object.keys(keys)) expect(report).toContain(`spec.flinkConfiguration.${key}: `);
    expect(report).not.toContain('refused as it is');
    expect(spec.flinkConfiguration).toBeUndefined();
    expect(spec.restart).toEqual({ strategy: 'exponential-delay' });
  });

  test('TLS between the processes stays on', () => {
    const { spec } = withKeys({ 'security.ssl.enabled': true });
    expect(spec.flinkConfiguration).toEqual({ 'security.ssl.internal.enabled': 'true' });
  });

  test('those that only Flink knows stay', () => {
    const keys = { 'state.backend.type': 'forst', 'pipeline.classpaths': ['file:///a;b.jar'] };
    expect(withKeys(keys).spec.flinkConfiguration).toEqual(keys);
  });

  test("the checkpoint interval is the Apache operator's, or its change is announced", () => {
    expect(withKeys({}, { job: { upgradeMode: 'last-state' } }).spec.checkpoints.interval).toBe('5m');
    expect(withKeys({}).report).toContain('It has no checkpoint interval');
  });
});

describe('resources', () => {
  test.each([
    ['2048m', '2Gi'],
    ['2G', '2Gi'],
    ['1.5Gi', '1536Mi'],
    ['1.5G', '1431Mi'],
    ['512 mb', '512Mi'],
    [1024 ** 3, '1Gi'],
  ])('a memory of %s is %s', (memory, expected) => {
    const { spec } = imported(deployment({ jobManager: { resources: { requests: { memory } } } }));
    expect(spec.jobManager.resources.limits.memory).toBe(expected);
  });

  test('limits follow from factors, and other resources come along', () => {
    const { spec, report } = withKeys(
      {
        'kubernetes.taskmanager.memory.limit-factor': 1.5,
        'kubernetes.taskmanager.cpu.limit-factor': 2,
        'taskmanager.numberOfTaskSlots': 3,
      },
      {
        taskManager: {
          resource: { ephemeralStorage: '10Gi' },
          podTemplate: mainContainer({ resources: { limits: { 'example.com/gpu': 1 } } }),
        },
      },
    );
    expect(spec.taskManager.resources).toEqual({
      requests: { cpu: 3, memory: '1Gi', 'ephemeral-storage': '10Gi' },
      limits: { cpu: 6, memory: '1536Mi', 'ephemeral-storage': '10Gi', 'example.com/gpu': '1' },
    });
    expect(report).toContain('is now sized from the limit');
  });
});

describe('pod templates', () => {
  test('lists of two levels are merged by name, which is announced where it differs', () => {
    const spec = {
      podTemplate: mainContainer({ env: [{ name: 'A', value: 'a' }] }),
      jobManager: { podTemplate: mainContainer({ env: [{ name: 'B', value: 'b' }] }) },
    };
    const byPosition = withKeys({}, spec);
    expect(byPosition.spec.jobManager.podTemplate.spec.containers[0].env).toHaveLength(2);
    expect(byPosition.report).toContain('Both it and spec.podTemplate have env');
    const byName = withKeys({ 'kubernetes.operator.pod-template.merge-arrays-by-name': true }, spec);
    expect(byName.report).not.toContain('Both it');
  });

  test('what the operator sets itself is listed and left out', () => {
    const podTemplate = mainContainer({
      command: ['start'],
      ports: [{ name: 'prom', containerPort: 9249 }],
      env: [
        { name: 'POD_IP', value: '' },
        { name: 'FLINK_PROPERTIES', value: 'a: b' },
      ],
    });
    const { spec, report } = imported(deployment({ podTemplate }));
    expect(spec.taskManager.podTemplate.spec.containers).toEqual([{ name: 'streamjob', ports: [], env: [] }]);
    for (const field of ['command', 'ports[0]', 'env[0]', 'env[1]'])
      expect(report).toContain(`containers[0].${field}: `);
  });

  test("the keys of Flink's native mode become part of them", () => {
    const { spec } = withKeys({
      'kubernetes.taskmanager.annotations': "'prometheus.io/port':'9249',note:'a,b'",
      'kubernetes.container.image.pull-secrets': 'one;two',
      'containerized.taskmanager.env.MODE': 'fast',
    });
    expect(spec.taskManager.podTemplate).toEqual({
      metadata: { annotations: { 'prometheus.io/port': '9249', note: 'a,b' } },
      spec: {
        imagePullSecrets: [{ name: 'one' }, { name: 'two' }],
        containers: [{ name: 'streamjob', env: [{ name: 'MODE', value: 'fast' }] }],
      },
    });
  });
});

describe('keys and passwords', () => {
  test('none is printed, wherever it stood', () => {
    const text = deployment(
      {
        flinkConfiguration: {
          s3: { 'access-key': 'hush', 'secret-key': 'hush' },
          'security.ssl.internal.keystore-password': 'hush',
          'fs.azure.account.key.lake.blob.example': 'hush',
          'env.java.opts.all': '-Xss1m -Djavax.net.ssl.trustStorePassword=hush',
          'state.checkpoints.dir': 's3://key:hu/hush@lake/checkpoints',
        },
        podTemplate: mainContainer({
          env: [
            { name: 'DB_PASSWORD', value: 'hush' },
            { name: 'LOGIN', value: 'Plain required password="a hush";' },
          ],
          lifecycle: { postStart: { exec: { command: ['sh', '-c', 'login --token hush'] } } },
        }),
        job: {
          args: [
            '--password',
            'hush',
            '--api-key=a hush',
            '{"password":"hush"}',
            'jdbc:postgresql://me:hush@db/shop',
          ],
        },
      },
      { metadata: { annotations: { 'kubectl.kubernetes.io/last-applied-configuration': 'hush' } } },
    );
    const { spec, yaml, report } = imported(text);
    expect(yaml + report).not.toContain('hush');
    expect(spec.storage).toEqual({ s3: { credentialsSecret: 'orders-s3' } });
    expect(spec.jobManager.podTemplate.spec.containers[0].env[0].valueFrom.secretKeyRef).toEqual({
      name: 'orders-env',
      key: 'DB_PASSWORD',
    });
    expect(report).toContain('spec.job.args[1]: It holds a key or a password');
  });

  test('what only tells of one stays', () => {
    const args = ['--password-file', '/run/db', '--token', '$(TOKEN)', 'http://host:80/a@b'];
    const keys = {
      'fs.s3a.aws.credentials.provider': 'a.Provider',
      'security.delegation.tokens.enabled': 'false',
    };
    const { spec } = withKeys(keys, { job: { args } });
    expect([spec.job.args, spec.flinkConfiguration]).toEqual([args, keys]);
  });
});
