import { describe, expect, test } from 'vitest';
import { CONFIG_MAPS, PODS, ROLE_BINDINGS, ROLES } from '../../src/controller/kubernetes/api/api.js';
import { World } from './support/world.js';

const JOB = { entry: '/opt/jobs/orders.jar' };
const FLINK = { engine: 'flink', image: 'flink:2.3', job: JOB };
const AGENT = { name: 'agent', image: 'streamjob:1', ready: true, restartCount: 0, state: { running: {} } };

const podOf = (world, role) => world.replicaSet(role).spec.template.spec;
const namesOf = (list) => list.map(({ name }) => name);

async function applied(spec = {}) {
  const world = await World.start();
  await world.applyJob({ ...FLINK, ...spec });
  return world;
}

async function running(spec = {}) {
  const world = await applied(spec);
  await world.setPod('jobmanager', {}, [AGENT]);
  await world.report({ state: 'standby' });
  expect(world.status.phase).toBe('Running');
  return world;
}

describe('the pods', () => {
  test('start Flink through the script, with arguments that Kubernetes leaves as they are', async () => {
    const world = await applied({ job: { ...JOB, mainClass: 'a.B$C', args: ['$(POD_IP)', '$$', ''] } });
    const [flink] = podOf(world, 'jobmanager').containers;
    expect(flink).toMatchObject({ name: 'streamjob', image: 'flink:2.3' });
    expect(flink.args.slice(-6)).toEqual(['--job-classname', 'a.B$$C', '--', '$$(POD_IP)', '$$$$', '']);

    const [{ data }] = world.api.all(CONFIG_MAPS);
    const fileAt = (path) => data[flink.volumeMounts.find(({ mountPath }) => mountPath === path).subPath];
    expect(fileAt(flink.command[1])).toMatch(/^#!\/usr\/bin\/env bash/);
    expect(fileAt(flink.args[1])).toContain('parallelism.default: "2"');
    expect(podOf(world, 'taskmanager')).toMatchObject({
      securityContext: { runAsNonRoot: true },
      containers: [{ readinessProbe: { tcpSocket: { port: 6122 } } }],
    });
  });

  test("tell each of Flink's S3 plugins the KMS key", async () => {
    const world = await applied({ storage: { path: 's3://state/orders', s3: { kmsKeyId: 'alias/jobs' } } });
    const files = Object.values(world.api.all(CONFIG_MAPS)[0].data).join('\n');
    for (const key of ['s3.encryption.key', 'presto.s3.sse.kms-key-id', 's3.sse.kms.key-id'])
      expect(files).toContain(`\n${key}: "alias/jobs"`);
    expect(files).toContain('s3.encryption.algorithm: "SSE-KMS"');
  });

  test("give the token to the agent alone, and the agent only Flink's S3 identity", async () => {
    const secret = { name: 'database', key: 'password' };
    const own = {
      name: 'streamjob',
      env: [{ name: 'AWS_CA_BUNDLE', value: '/ca/bundle.pem' }],
      volumeMounts: ['ca', 'data'].map((name) => ({ name, mountPath: `/${name}` })),
    };
    const containers = [own, { name: 'agent', resources: { limits: { memory: '1Gi' } } }];
    const world = await applied({
      job: { ...JOB, secretEnv: { PASSWORD: secret } },
      storage: { path: 's3://state/orders', s3: { credentialsSecret: 'keys' } },
      jobManager: { podTemplate: { spec: { containers } } },
    });
    const [flink, agent] = podOf(world, 'jobmanager').containers;
    const awsOf = ({ env }) => env.filter(({ name }) => name.startsWith('AWS_'));
    expect(namesOf(awsOf(agent))).toEqual(expect.arrayContaining(['AWS_SECRET_ACCESS_KEY', 'AWS_CA_BUNDLE']));
    expect(awsOf(agent)).toEqual(awsOf(flink));
    expect(namesOf(agent.env)).not.toContain('PASSWORD');
    expect(namesOf(agent.volumeMounts)).toEqual([
      'tmp',
      'streamjob-account',
      'streamjob-run',
      'revision',
      'streamjob-certificate',
      'ca',
    ]);
    expect(agent.resources.limits.memory).toBe('1Gi');
    expect(JSON.stringify(agent)).toContain('orders-token');
    expect(JSON.stringify([flink, podOf(world, 'taskmanager')])).not.toContain('orders-token');
  });

  test('of both roles may use ConfigMaps, which those of a node job may not', async () => {
    const world = await World.start();
    const resources = () => world.api.all(ROLES)[0].rules.flatMap((rule) => rule.resources);
    const taskManager = { podTemplate: { spec: { serviceAccountName: 'workers' } } };
    await world.applyJob({ job: JOB, taskManager });
    expect(resources()).toEqual(['leases']);
    expect(JSON.stringify(world.api.all(CONFIG_MAPS))).not.toMatch(/agent|flink/i);

    await world.applyJob({ ...FLINK, taskManager });
    expect(resources()).toEqual(['leases', 'configmaps']);
    expect(namesOf(world.api.all(ROLE_BINDINGS)[0].subjects)).toContain('workers');
  });
});

describe('a running job', () => {
  test('keeps its revision and its agent under a new operator', async () => {
    const world = await running();
    await world.restartOperator('streamjob:2');
    await world.pass();
    expect(world.status).toMatchObject({
      rollout: { revisions: 1 },
      settings: { jobManager: { agentImage: 'streamjob:1' } },
    });
  });

  test('takes a change to savepoints, upgrade or networkPolicy as it runs', async () => {
    const world = await running();
    const { policy } = world.jobManager;
    const live = { savepoints: { every: 60_000 }, upgrade: { mode: 'last-state' }, networkPolicy: false };
    await world.applyJob({ ...FLINK, ...live });
    expect(world.status).toMatchObject({ phase: 'Running', rollout: { revisions: 1 }, settings: live });
    expect(world.jobManager.policy).not.toBe(policy);
  });

  test.each([
    { checkpoints: { interval: '5s' } },
    { restart: { attempts: 9 } },
    { flinkConfiguration: { 'restart-strategy.fixed-delay.attempts': 9 } },
    { flinkConfiguration: { 'env.java.opts.taskmanager': '-Xss1m' } },
    { job: { ...JOB, args: ['a'] } },
  ])('needs an upgrade for %j, and shows its own settings until then', async (change) => {
    const world = await running();
    const { settings, origins } = world.status;
    const { policy } = world.jobManager;
    await world.applyJob({ ...FLINK, ...change });
    expect(world.status).toMatchObject({ phase: 'Upgrading', rollout: { revisions: 2 }, settings, origins });
    expect(world.jobManager.policy).toBe(policy);
  });
});

describe('problems', () => {
  const waiting = (reason, lastState = {}) => ({ ready: false, state: { waiting: { reason } }, lastState });
  const crashing = waiting('CrashLoopBackOff', { terminated: { exitCode: 1, message: 'last words' } });

  test.each([
    [crashing, {}, /job's container exits with code 1 .*spec.job.entry\? last words/],
    [{}, crashing, /container agent exits with code 1 .*agentImage.* last words/],
    [waiting('ErrImagePull'), {}, /job:1 cannot be pulled. Check spec.image/],
    [{}, waiting('ErrImagePull'), /streamjob:1 cannot be pulled. Check spec.jobManager.agentImage/],
  ])('of either container shows in status (%#)', async (flink, agent, message) => {
    const world = await applied();
    await world.setPod('jobmanager', flink, [{ ...AGENT, ...agent }]);
    expect(world.status.message).toMatch(message);
    expect(world.api.all(PODS)).toHaveLength(1);
  });

  test("of Flink's container does not keep the operator from asking the agent", async () => {
    const world = await applied();
    await world.setPod('jobmanager', crashing, [AGENT]);
    expect(world.lastAsked).toMatchObject({ host: '127.0.0.1', port: 8081 });
  });

  test('of an agent that was killed twice has its pod replaced', async () => {
    const world = await running();
    const killed = waiting('CrashLoopBackOff', { terminated: { exitCode: 137 } });
    await world.setPod('jobmanager', {}, [{ ...AGENT, ...killed }]);
    expect(world.api.all(PODS)).toEqual([]);
  });

  test("of a node job's sidecar that is named agent is not the job's", async () => {
    const world = await (await World.start()).runJob();
    await world.setPod('jobmanager', {}, [{ ...AGENT, ...crashing }]);
    expect(world.status.conditions).toContainEqual(
      expect.objectContaining({ type: 'Ready', status: 'True' }),
    );
  });
});
