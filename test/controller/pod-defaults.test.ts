// What the operator puts into pods and Services unasked, and how a template or a namespace changes it.
import { describe, expect, test } from 'vitest';
import {
  ApiError,
  CONFIG_MAPS,
  LIMIT_RANGES,
  PODS,
  REPLICA_SETS,
  SERVICES,
  STREAM_JOBS,
} from '../../src/controller/kubernetes/api/api.js';
import { JOB, World } from './support/world.js';

const FLINK = { engine: 'flink', image: 'flink:2.3' };
const RUNS_AS_ROOT = 'container has runAsNonRoot and image will run as root (pod: "x", container: streamjob)';
const HAS_NAMED_USER =
  'container has runAsNonRoot and image has non-numeric user (node), cannot verify user is non-root';

const withPod = (spec: object) => ({ taskManager: { podTemplate: { spec } } });
const podOf = (world: World, role = 'taskmanager') => world.replicaSet(role).spec.template.spec;
const refusedFor = (message: string) => ({
  ready: false,
  state: { waiting: { reason: 'CreateContainerConfigError', message } },
});

async function worldWith(spec: object = {}, prepare = async (_world: World) => {}): Promise<World> {
  const world = await World.start();
  await prepare(world);
  await world.applyCode();
  await world.applyJob(spec);
  return world;
}

describe("a pod's user", () => {
  test.each([{}, FLINK])('is left to the image or the cluster (%j)', async (spec) => {
    const world = await worldWith(spec);
    expect(JSON.stringify(world.api.all(REPLICA_SETS))).not.toMatch(/runAsUser|runAsGroup|fsGroup/);
    expect(podOf(world).securityContext.runAsNonRoot).toBe(true);
  });

  test.each([
    [{}, HAS_NAMED_USER, { runAsUser: 1000, runAsGroup: 1000 }],
    [FLINK, RUNS_AS_ROOT, { runAsUser: 9999, runAsGroup: 9999 }],
    [withPod({ securityContext: { runAsGroup: 0 } }), RUNS_AS_ROOT, { runAsUser: 1000, runAsGroup: 0 }],
  ])("is the engine's once the kubelet has refused the image (%j)", async (spec, message, user) => {
    const world = await worldWith(spec);
    await world.setPod('taskmanager', refusedFor(message));
    expect(podOf(world).securityContext).toMatchObject({ ...user, runAsNonRoot: true });
    expect(podOf(world, 'jobmanager').securityContext.runAsUser).toBeUndefined();
    expect(world.api.all(PODS)).toEqual([]);
    expect(world.status.message).toBe('Waiting for the JobManager.');

    await world.setPod('taskmanager', refusedFor(message));
    expect(world.api.all(PODS)).toHaveLength(1);
    expect(world.status.message).toContain(message);
  });

  test.each([
    [{}, false],
    [{ runAsUser: 9999 }, false],
    [{ runAsUser: 1_000_680_000 }, true],
  ])('gets a name for Flink if the template sets an id of its own (%j)', async (securityContext, isNamed) => {
    const { initContainers = [], containers } = podOf(
      await worldWith({ ...FLINK, ...withPod({ securityContext }) }),
    );
    expect(initContainers.map(({ image }) => image)).toEqual(isNamed ? [FLINK.image] : []);
    expect(containers[0].volumeMounts.some(({ mountPath }) => mountPath === '/etc/passwd')).toBe(isNamed);
  });

  test('stays unset if the template removes it', async () => {
    const world = await worldWith(withPod({ securityContext: { runAsUser: null } }));
    await world.setPod('taskmanager', refusedFor(RUNS_AS_ROOT));
    expect(podOf(world).securityContext.runAsUser).toBeUndefined();
    expect(world.status.message).toContain(RUNS_AS_ROOT);
  });

  test('that the cluster forbids does not keep status from saying why the pod waits', async () => {
    const world = await worldWith();
    world.api.beforeRequest = (verb, kind) => {
      if (verb === 'patch' && kind === 'ReplicaSet') throw new ApiError(403, 'no fixed users');
    };
    await world.setPod('taskmanager', refusedFor(RUNS_AS_ROOT));
    expect(world.status.message).toContain(RUNS_AS_ROOT);
  });
});

describe('default requests', () => {
  const withResources = (resources: object) => ({ taskManager: { resources } });

  test.each([
    [{}, { requests: { cpu: '100m', memory: '256Mi' } }],
    [withResources({ limits: { cpu: '50m' } }), { limits: { cpu: '50m' }, requests: { memory: '256Mi' } }],
    [withResources({ requests: { cpu: 0 } }), { requests: { cpu: 0, memory: '256Mi' } }],
    [withPod({ resources: { limits: { memory: '200Mi' } } }), { requests: { cpu: '100m' } }],
    [withPod({ containers: [{ name: 'streamjob', resources: null }] }), undefined],
  ])('fill in only what %j leaves open', async (spec, resources) => {
    expect(podOf(await worldWith(spec)).containers[0].resources).toEqual(resources);
  });

  test("give way to the namespace's LimitRange", async () => {
    const limits = [{ type: 'Container', max: { cpu: '50m' }, defaultRequest: { cpu: '50m' } }];
    const world = await worldWith({}, ({ api }) =>
      api.create(LIMIT_RANGES, { metadata: JOB, spec: { limits } }),
    );
    expect(podOf(world).containers[0].resources).toEqual({ requests: { memory: '256Mi' } });
  });

  test("do not size Flink's processes", async () => {
    const world = await worldWith(FLINK);
    expect(podOf(world).containers[0].resources.requests.memory).toBe('512Mi');
    expect(world.api.all(CONFIG_MAPS).at(-1).data['flink.yaml']).not.toContain('process.size');
  });
});

test.each([
  [{ taskManager: { slots: 3 }, ports: { rest: 9000 } }, [6123, 9000], [6200, 6201, 6202]],
  [FLINK, [6123, 6124, 6125, 6127, 8081], [6121, 6122, 6127]],
  [{ ...FLINK, ports: { metrics: 6127 } }, [6123, 6124, 6125, 6128, 8081], [6121, 6122, 6128]],
])('headless Services name each port that is dialled, as TCP (%j)', async (spec, jobmanager, taskmanager) => {
  const world = await worldWith(spec);
  for (const [role, ports] of Object.entries({ jobmanager, taskmanager })) {
    const { labels } = world.replicaSet(role).spec.template.metadata;
    const services = world.api
      .all(SERVICES)
      .filter(({ spec: { clusterIP } }) => clusterIP === 'None')
      .filter(({ spec: { selector } }) =>
        Object.keys(selector).every((key) => labels[key] === selector[key]),
      );
    expect(services).toMatchObject([
      { spec: { clusterIP: 'None', ports: ports.map((port) => ({ port, appProtocol: 'tcp' })) } },
    ]);
  }
});

describe('a null that kubectl has kept only in its annotation', () => {
  const written = withPod({ affinity: null, containers: [{ name: 'streamjob', livenessProbe: null }] });
  const sent = withPod({ containers: [{ name: 'streamjob' }] });
  const annotate = async (world: World, text = JSON.stringify({ spec: written })) => {
    const annotations = { 'kubectl.kubernetes.io/last-applied-configuration': text };
    await world.api.patch(STREAM_JOBS, JOB, { metadata: { annotations } });
    await world.pass();
  };
  const runningWorld = async () => {
    const world = await worldWith(sent);
    await world.setPod('jobmanager');
    await world.report({ state: 'standby' });
    return world;
  };
  const newestPod = (world: World) => world.api.all(REPLICA_SETS).at(-1).spec.template.spec;

  test('upgrades the job, and removes the default', async () => {
    const world = await runningWorld();
    await annotate(world);
    expect(world.status.phase).toBe('Upgrading');
    expect(newestPod(world)).not.toHaveProperty('affinity');
    expect(newestPod(world).containers[0]).not.toHaveProperty('livenessProbe');
  });

  test('restarts no revision of an operator that ignored it, and acts at the next upgrade', async () => {
    const world = await runningWorld();
    const { metadata } = world.api.all(CONFIG_MAPS).at(-1);
    await world.api.patch(CONFIG_MAPS, metadata, {
      metadata: { labels: { 'streamjob.dev/nulls-remove': null } },
    });
    await annotate(world);
    expect(world.status).toMatchObject({ phase: 'Running', rollout: { revisions: 1 } });

    await world.api.patch(STREAM_JOBS, JOB, { spec: { restartNonce: 1 } });
    await world.pass();
    expect(newestPod(world)).not.toHaveProperty('affinity');
  });

  test.each(['{', 'null', '{"spec":7}', '{"spec":{"taskManager":{"podTemplate":"x"}}}'])(
    'is not found in %s',
    async (text) => {
      const world = await runningWorld();
      await annotate(world, text);
      expect(world.status).toMatchObject({ phase: 'Running', rollout: { revisions: 1 } });
    },
  );
});
