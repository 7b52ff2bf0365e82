import { describe, expect, test } from 'vitest';
import { unusedLocally } from '../../src/cli/local/cluster-settings.js';
import { jobDefaultsLayer, errorInJobDefaults } from '../../src/config/chart/job-defaults.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { configMapManifest } from '../../src/controller/kubernetes/manifests/config-map.js';
import { podTemplate } from '../../src/controller/kubernetes/manifests/pod.js';

const JOB = { namespace: 'team', name: 'orders', uid: 'uid' };
const REQUIRED = { origin: 'base', values: { job: { entry: 'job.ts' }, storage: { path: 's3://state/a' } } };
const PASSWORD = { name: 'database', key: 'password' };

const resolve = (values, defaults = {}) =>
  resolveSettings([{ origin: 'spec', values }, jobDefaultsLayer(JSON.stringify(defaults)), REQUIRED]);
const podOf = (resolved, role: 'jobmanager' | 'taskmanager' = 'taskmanager') =>
  podTemplate({ job: JOB, revision: { name: 'r1', ...resolved }, role, codeFiles: [] });
const withPod = (spec) => ({ taskManager: { podTemplate: { spec } } });
const withContainer = (fields) => withPod({ containers: [{ name: 'streamjob', ...fields }] });
const variable = (name, value) => ({ name, value });

describe('pod templates', () => {
  test("lists in the chart's and the job's templates merge by key, whatever their order", () => {
    const chart = withPod({
      containers: [
        { name: 'proxy', image: 'proxy:1', env: [variable('A', 'chart'), variable('B', 'chart')] },
        {
          name: 'streamjob',
          env: [{ name: 'TOKEN', valueFrom: { secretKeyRef: PASSWORD } }, variable('TZ', 'UTC')],
        },
      ],
      tolerations: [{ key: 'chart' }],
    });
    const spec = withPod({
      containers: [
        {
          name: 'streamjob',
          env: [variable('NEW', 'spec'), variable('TOKEN', 'spec')],
          livenessProbe: { periodSeconds: 30 },
        },
        { name: 'proxy', env: [variable('B', 'spec')] },
      ],
      tolerations: [{ key: 'spec' }],
    });
    const resolved = resolve(spec, chart);
    const { containers, tolerations } = podOf(resolved).spec;

    expect(containers.map(({ name }) => name)).toEqual(['streamjob', 'proxy']);
    expect(containers[0].env.slice(3, -1)).toEqual([
      variable('TOKEN', 'spec'),
      variable('TZ', 'UTC'),
      variable('NEW', 'spec'),
    ]);
    expect(containers[0].livenessProbe).toMatchObject({ periodSeconds: 30, httpGet: { path: '/healthz' } });
    expect(containers[1]).toEqual({
      name: 'proxy',
      image: 'proxy:1',
      env: [variable('A', 'chart'), variable('B', 'spec')],
    });
    expect(tolerations).toEqual([{ key: 'spec' }]);
    expect(resolved.origins['taskManager.podTemplate']).toBe('spec, chart');
    expect(podOf(resolved, 'jobmanager').spec.containers).toHaveLength(1);
  });

  test.each([null, { $patch: 'delete' }])("%j removes the chart's default and the operator's", (removal) => {
    const chart = withPod({
      tolerations: [{ key: 'chart' }],
      affinity: removal,
      securityContext: { fsGroup: 7 },
    });
    const spec = withPod({
      tolerations: removal,
      topologySpreadConstraints: removal,
      securityContext: { fsGroup: removal, seccompProfile: removal },
      containers: [{ name: 'streamjob', livenessProbe: removal }],
    });
    const pod = podOf(resolve(spec, chart)).spec;
    for (const field of [
      'tolerations',
      'affinity',
      'topologySpreadConstraints',
      'containers.0.livenessProbe',
    ])
      expect(pod).not.toHaveProperty(field);
    expect(pod.securityContext).toEqual({ runAsNonRoot: true });
  });

  test('a null for what a pod needs removes only what the chart has added', () => {
    const chart = {
      metadata: { labels: { a: 'b' } },
      spec: { containers: [{ name: 'proxy', image: 'proxy' }] },
    };
    const spec = {
      metadata: { labels: null },
      spec: { containers: null, volumes: null, serviceAccountName: null },
    };
    const [own, shared] = [spec, chart].map((podTemplate) => ({ taskManager: { podTemplate } }));
    expect(podOf(resolve(own, shared))).toEqual(podOf(resolve({})));
  });

  test('a null removes nothing that a container needs, and a volume is replaced whole', () => {
    const tmp = { name: 'tmp', ephemeral: { volumeClaimTemplate: {} } };
    const { spec } = podOf(
      resolve(withPod({ containers: [{ name: 'streamjob', command: null }], volumes: [tmp] })),
    );
    expect(spec.containers[0].command).toEqual(['streamjob']);
    expect(spec.volumes).toEqual([expect.objectContaining({ name: 'revision' }), tmp]);
  });

  test.each([
    [
      withContainer({ command: ['sh'] }),
      'taskManager.podTemplate.spec.containers[streamjob].command cannot be set',
    ],
    [withContainer({ image: 'other' }), 'Use spec.image'],
    [withContainer({ resources: {} }), 'Use the field resources'],
    [withContainer({ env: [variable('POD_IP', '1')] }), 'env cannot set POD_IP'],
    [withContainer({ env: { A: 'b' } }), 'env must be a list in which each item has a name'],
    [withContainer({ ports: [{ name: 'web', containerPort: 9249 }] }), 'cannot rename 9249'],
    [withContainer({ volumeMounts: [{ name: 'a', mountPath: '/app/' }] }), '/app/configmap is ours'],
    [withContainer({ volumeMounts: [{ name: 'a', mountPath: '/tmp', readOnly: true }] }), '/tmp read-only'],
    [withPod({ containers: [{ name: 'main' }] }), 'the container main has no image'],
    [withPod({ volumes: [{ name: 'revision' }] }), 'named revision'],
    [withPod({ hostNetwork: true }), 'hostNetwork cannot be true'],
    [withPod({ dnsPolicy: 'Default' }), 'dnsPolicy cannot be Default'],
    [
      { jobManager: { podTemplate: { metadata: { labels: { 'streamjob.dev/role': 'x' } } } } },
      'cannot set streamjob.dev/role',
    ],
    [{ jobManager: { podTemplate: { metadata: { labels: { a: 1 } } } } }, 'labels.a must be text'],
    [{ jobManager: { podTemplate: { containers: [] } } }, 'podTemplate cannot have containers'],
    [{ jobManager: { resources: { limits: { memory: '1 GB' } } } }, 'limits.memory must be a quantity'],
    [{ jobManager: { resources: { limits: { cpu: 0.5 } } } }, 'Put it in quotes'],
    [{ job: { secretEnv: { POD_NAME: PASSWORD } } }, 'job.secretEnv cannot set POD_NAME'],
    [
      { job: { params: { a: '1' }, secretParams: { a: PASSWORD } } },
      'job.secretParams.a is also set as job.params.a',
    ],
  ])('refuses %j', (spec, message) => {
    expect(() => resolve(spec)).toThrow(message);
  });
});

describe('secrets', () => {
  test('go by reference, and the process is told of each', () => {
    const resolved = resolve({
      job: { secretParams: { 'db.password': PASSWORD }, secretEnv: { PGPASSWORD: PASSWORD } },
      storage: { s3: { credentialsSecret: 'keys' } },
      ...withContainer({ env: [{ name: 'TOKEN', valueFrom: { secretKeyRef: PASSWORD } }] }),
    });
    const { env } = podOf(resolved).spec.containers[0];
    const { data } = configMapManifest(JOB, { name: 'r1', ...resolved }, {});
    const name = JSON.parse(data['launch.json']).secretParams['db.password'];

    expect(env).toContainEqual({ name, valueFrom: { secretKeyRef: PASSWORD } });
    expect(env).toContainEqual(
      variable(
        'STREAMJOB_SECRET_VARIABLES',
        `STREAMJOB_TOKEN,AWS_SECRET_ACCESS_KEY,AWS_SESSION_TOKEN,${name},PGPASSWORD,TOKEN`,
      ),
    );
  });

  test('a value in place of a reference is refused without being shown', () => {
    expect(() => resolve({ job: { secretParams: { password: 'hunter2' } } })).toThrow(
      /^job.secretParams.password must be a key of a Secret, such as \{.*\}\.$/,
    );
  });

  test('a plain parameter from a higher layer takes the place of a secret one', () => {
    const { job } = resolve(
      { job: { params: { a: '1' } } },
      { job: { secretParams: { a: PASSWORD } } },
    ).settings;
    expect(job).toEqual({ entry: 'job.ts', params: { a: '1' } });
  });
});

describe('chart-wide defaults', () => {
  test('rank below the spec, value by value', () => {
    const limits = (values) => ({ taskManager: { resources: { limits: values } } });
    const resolved = resolve(limits({ memory: '2Gi' }), limits({ memory: '1Gi', cpu: 1 }));
    expect(podOf(resolved).spec.containers[0].resources).toEqual({ limits: { memory: '2Gi', cpu: 1 } });
    expect(resolved.origins).toMatchObject({
      'taskManager.resources.limits.memory': 'spec',
      'taskManager.resources.limits.cpu': 'chart',
    });
  });

  test('for one restart strategy do not keep a job from choosing another', () => {
    const defaults = { restart: { attempts: 9 } };
    expect(resolve({ restart: { strategy: 'none' } }, defaults).settings.restart).toEqual({
      strategy: 'none',
    });
    expect(resolve({ restart: { strategy: 'fixed-delay' } }, defaults).origins['restart.attempts']).toBe(
      'chart',
    );
  });

  test.each([
    ['{"checkpoints":{"interval":"soon"}}', 'jobDefaults: checkpoints.interval must be a duration'],
    ['{"restore":{"nonce":1}}', 'restore.nonce cannot have a default'],
    ['{', 'jobDefaults must be JSON'],
  ])('refuse %s', (json, message) => {
    expect(() => jobDefaultsLayer(json)).toThrow(message);
  });

  test.each([
    [{ restart: { strategy: 'exponential-delay', initialDelay: '2m' } }, 'restart.maxDelay (1m) is below'],
    [{ stateBackend: { blockCacheSize: '64mb' } }, 'jobDefaults: stateBackend.blockCacheSize is only for'],
    [{ ports: { rest: 9249 } }, 'jobDefaults: ports.rest cannot be 9249'],
    [withPod({ containers: [{ name: 'main' }] }), 'the container main has no image'],
    [
      { jobManager: { resources: { requests: { cpu: 1 }, limits: { cpu: '500m' } } } },
      'cpu (1) is above its limit',
    ],
  ])('are wrong together in %j', (values, message) => {
    const mistake = errorInJobDefaults(jobDefaultsLayer(JSON.stringify(values)));
    expect(mistake).toContain(message);
  });

  test.each([
    { taskManager: { resources: { limits: { memory: '300Mi' } } } },
    { jobManager: { podTemplate: { spec: { containers: [{ name: 'agent', env: [variable('A', 'b')] }] } } } },
  ])('may suit one engine only: %j', (values) => {
    expect(errorInJobDefaults(jobDefaultsLayer(JSON.stringify(values)))).toBeUndefined();
  });
});

test('a local run names the settings that it does not use', () => {
  const spec = {
    jobManager: { resources: { limits: { cpu: 1 } } },
    job: { secretParams: { a: PASSWORD } },
    ...withPod({}),
  };
  expect(unusedLocally(resolve(spec))).toEqual([
    expect.stringMatching(
      /no pods, so it does not use jobManager.resources, taskManager.podTemplate. See \w/,
    ),
    'A local run reads no Secret. Give job.secretParams.a with --param a=VALUE.',
  ]);
  expect(unusedLocally(resolve({}))).toEqual([]);
});
