import { expect, test } from 'vitest';
import { EVENTS, NETWORK_POLICIES, SERVICES } from '../../src/controller/kubernetes/api/api.js';
import { World } from './support/world.js';

const warningsIn = ({ api }) => api.all(EVENTS).filter(({ reason }) => reason === 'SettingIgnored');

test('a key for the policy, or one with no effect, needs no upgrade, and any other does', async () => {
  const world = await (await World.start()).runJob();
  const { policy } = world.jobManager;
  const flinkConfiguration = { 'restart-strategy.fixed-delay.attempts': '7', 'env.java.opts': '-Xss1m' };
  await world.applyJob({ flinkConfiguration });
  await world.pass();
  expect(world.status).toMatchObject({
    phase: 'Running',
    rollout: { revisions: 1 },
    settings: { restart: { attempts: 7 } },
    origins: { 'restart.attempts': 'spec flinkConfiguration[restart-strategy.fixed-delay.attempts]' },
  });
  expect(world.jobManager.policy).not.toBe(policy);
  expect(warningsIn(world)).toMatchObject([
    { type: 'Warning', message: expect.stringContaining('env.java.opts') },
  ]);

  await world.applyJob({ flinkConfiguration: { 'state.backend': 'rocksdb' } });
  expect(world.status).toMatchObject({ phase: 'Upgrading', rollout: { revisions: 2 } });
});

test('a key for S3 is refused by name, is copied nowhere, and leaves the job running', async () => {
  const world = await (await World.start()).runJob();
  await world.applyJob({ flinkConfiguration: { 's3.secret-key': 'hunter2' } });
  expect(world.status).toMatchObject({
    phase: 'Running',
    rollout: { revisions: 1 },
    message: expect.stringMatching(/s3\.secret-key is refused.*credentialsSecret/),
  });
  expect(JSON.stringify([world.status, world.api.all(EVENTS)])).not.toContain('hunter2');
});

test('memory and ports reach the pods, the Service, the NetworkPolicy and the calls of the operator', async () => {
  const world = await World.start();
  await world.applyCode();
  await world.applyJob({
    flinkConfiguration: {
      'rest.port': 8090,
      'metrics.reporter.prom.port': 9300,
      'taskmanager.memory.process.size': '1.5g',
    },
  });
  await world.setPod('jobmanager');
  const containerOf = (role) => world.replicaSet(role).spec.template.spec.containers[0];
  expect(containerOf('taskmanager')).toMatchObject({
    resources: { limits: { memory: '1536Mi' } },
    ports: [{ name: 'metrics', containerPort: 9300 }],
    readinessProbe: { httpGet: { port: 'metrics' } },
  });
  expect(containerOf('jobmanager').ports).toContainEqual({ name: 'rest', containerPort: 8090 });
  expect(world.api.all(SERVICES).flatMap(({ spec }) => spec.ports)).toContainEqual(
    expect.objectContaining({ name: 'rest', port: 8090 }),
  );
  expect(world.api.all(NETWORK_POLICIES)[0].spec.ingress[1].ports).toMatchObject([
    { port: 8090 },
    { port: 9300 },
  ]);
  expect(world.lastAsked).toMatchObject({ host: '127.0.0.1', port: 8090 });
});

test('what cannot take effect on a cluster is announced once, also after a wait for the code', async () => {
  const world = await World.start();
  const env = [{ name: 'FLINK_STATE_BACKEND', value: 'rocksdb' }];
  await world.applyJob({
    flinkConfiguration: { 'parallelism.default': 8 },
    taskManager: { podTemplate: { spec: { containers: [{ name: 'streamjob', env }] } } },
  });
  await world.applyCode();
  await world.restartOperator();
  await world.pass();
  expect(warningsIn(world)).toMatchObject([
    { message: expect.stringMatching(/parallelism.default has no effect.*\n.*FLINK_STATE_BACKEND/) },
  ]);
});
