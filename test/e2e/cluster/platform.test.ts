// These tests cover what a platform team checks in a job's pods. chart.test.ts covers the chart.
import { randomInt } from 'node:crypto';
import { expect } from 'vitest';
import { FlinkJob, SMALL_FLINK } from './support/flink-job.js';
import { fromTestbed, run } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import type { Team } from './support/team-namespace.js';
import { eventually, jobFile, test } from './support/team.js';

const METRICS_PORT = 9249;
const LISTENING = '0A';

/** Runs a role as OpenShift runs each pod: as a user that the image does not know, in group 0. */
function asRandomUser(role: object = {}) {
  const user = randomInt(1_000_000_000, 2_000_000_000);
  const securityContext = { runAsUser: user, runAsGroup: 0, fsGroup: user };
  return { ...role, podTemplate: { spec: { securityContext } } };
}

/** Returns the ports on which the pod listens, except those on loopback. */
async function openPorts(team: Team, pod: string): Promise<number[]> {
  const sockets = await team.kubectl('exec', pod, '--', 'sh', '-c', 'cat /proc/net/tcp*');
  return sockets
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, address, , state]) => state === LISTENING && !/0100007F:/.test(address))
    .map(([, address]) => Number.parseInt(address.split(':')[1], 16));
}

/** A mesh learns of pods and ports from the EndpointSlices of headless Services. */
async function expectServicesToCoverPorts(team: Team) {
  const slices = await team.list('endpointslices', '-l', 'service.kubernetes.io/headless');
  for (const { metadata } of await team.list('pods')) {
    const covered = slices
      .filter(({ endpoints }) => endpoints?.some(({ targetRef }) => targetRef.name === metadata.name))
      .flatMap(({ ports }) =>
        ports.filter(({ appProtocol }) => appProtocol === 'tcp').map(({ port }) => port),
      );
    const open = (await openPorts(team, metadata.name)).filter((port) => port !== METRICS_PORT);
    expect(open).not.toEqual([]);
    expect(covered, metadata.name).toEqual(expect.arrayContaining(open));
  }
}

test('pods under a random user spread over nodes and zones, and Services cover their ports', async ({
  team,
}) => {
  const taskManager = asRandomUser({ slots: 2, spares: 2 });
  await new StampedJob(team).start({
    image: fromTestbed('STREAMJOB_TEST_JOB_IMAGE'),
    stateBackend: { type: 'rocksdb' },
    jobManager: asRandomUser({ replicas: 2 }),
    taskManager,
  });
  const [jobManagers, taskManagers] = [await team.pods('jobmanager'), await team.pods('taskmanager')];
  const ids = await team.kubectl('exec', taskManagers[0].metadata.name, '--', 'id');
  expect(ids).toMatch(
    new RegExp(`^uid=${taskManager.podTemplate.spec.securityContext.runAsUser}\\b.* gid=0\\b`),
  );
  expect(new Set(taskManagers.map(({ spec }) => spec.nodeName)).size).toBe(3);
  // node-3 is the only node in its zone.
  expect(jobManagers.filter(({ spec }) => spec.nodeName === 'node-3')).toHaveLength(1);
  await expectServicesToCoverPorts(team);
});

test.concurrent("Flink runs under a random user, and Services cover Flink's ports", async ({ team }) => {
  await new FlinkJob(team, 1).start({
    ...SMALL_FLINK,
    jobManager: asRandomUser(SMALL_FLINK.jobManager),
    taskManager: asRandomUser(SMALL_FLINK.taskManager),
  });
  await expectServicesToCoverPorts(team);
});

test.concurrent('null removes a default, however kubectl sends it', async ({ team }) => {
  const limits = [{ type: 'Container', max: { cpu: '50m' } }];
  await team.apply({ kind: 'LimitRange', metadata: { name: 'small' }, spec: { limits } });
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  // The scheduling gate keeps pods from running, so that each revision replaces the last at once.
  const gate = { schedulingGates: [{ name: 'streamjob.dev/test' }] };
  const spec = (fields: object, metadata = {}) => ({
    jobManager: { podTemplate: { spec: gate } },
    taskManager: { podTemplate: { metadata, spec: { ...gate, ...fields } } },
  });
  const annotation = 'kubectl.kubernetes.io/default-container';
  const defaults = [
    ['spec', 'affinity'],
    ['spec', 'topologySpreadConstraints'],
    ['spec', 'containers', 0, 'livenessProbe'],
    ['metadata', 'annotations', annotation],
  ];
  const lacksOnly = (...removed: string[]) =>
    eventually(async () => {
      const pods = await team.pods('taskmanager');
      expect(pods).toHaveLength(1);
      const absent = defaults.filter(
        (path) => path.reduce((value, key) => value?.[key], pods[0]) === undefined,
      );
      expect(absent.map((path) => path.at(-1))).toEqual(removed);
      return pods[0];
    });

  await team.applyJob(spec({ affinity: null }));
  const pod = await lacksOnly('affinity');
  expect(pod.spec.securityContext).toEqual({
    runAsNonRoot: true,
    seccompProfile: { type: 'RuntimeDefault' },
  });
  expect(pod.spec.containers[0].resources.requests).toEqual({ cpu: '50m', memory: '256Mi' });

  await team.applyJob(spec({ topologySpreadConstraints: null }));
  await lacksOnly('topologySpreadConstraints');

  const containers = [{ name: 'streamjob', livenessProbe: null }];
  await team.applyJob(spec({ containers }, { annotations: { [annotation]: null } }));
  await lacksOnly('livenessProbe', annotation);

  await team.patchJob(spec({ affinity: { $patch: 'delete' } }));
  await lacksOnly('affinity', 'livenessProbe', annotation);
  // If the API server dropped a null from status, the operator would write that again and again.
  expect((await team.status()).settings.taskManager.podTemplate.spec.affinity).toBeNull();

  const [{ apiVersion, kind, spec: stored }] = await team.list('streamjobs');
  await team.kubectl('delete', 'streamjob', 'job');
  const again = { ...stored, ...spec({ affinity: null }, { annotations: { [annotation]: null } }) };
  const resource = { apiVersion, kind, metadata: { name: 'job', namespace: team.namespace }, spec: again };
  await run('kubectl', ['apply', '--server-side', '-f', '-'], JSON.stringify(resource));
  await lacksOnly('affinity', annotation);
});
