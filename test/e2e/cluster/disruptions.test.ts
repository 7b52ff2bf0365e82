// These tests cover what Kubernetes does to a job's pods while all nodes are healthy.
import { describe, expect } from 'vitest';
import { listKeys } from '../../support/s3.js';
import { fromTestbed } from './support/kubectl.js';
import { runsIn, StampedJob } from './support/stamped-job.js';
import { eventually, reaches, test } from './support/team.js';

const says = (pattern: RegExp) => ({ message: expect.stringMatching(pattern) });
const inTaskManagers = (spec: object) => ({ taskManager: { podTemplate: { spec } } });

function initContainer(script: string, fields = {}) {
  const securityContext = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
  const image = fromTestbed('STREAMJOB_TEST_IMAGE');
  return { name: 'fetch', image, command: ['sh', '-c', script], securityContext, ...fields };
}

describe.concurrent('a job', () => {
  // This test comes first, since the kubelet measures volumes only once a minute.
  test('names a pod that the kubelet has evicted', async ({ team }) => {
    const volumeMounts = [{ name: 'scratch', mountPath: '/scratch' }];
    await new StampedJob(team).apply(
      inTaskManagers({
        initContainers: [initContainer('head -c 4000000 /dev/zero > /scratch/data', { volumeMounts })],
        volumes: [{ name: 'scratch', emptyDir: { sizeLimit: '1Mi' } }],
      }),
    );
    await team.waitUntilReady();
    await eventually(async () =>
      expect(
        await team.list('pods', '--field-selector=status.phase!=Running,status.phase!=Pending'),
      ).not.toEqual([]),
    );
    await reaches(
      team,
      says(/The kubelet of node-\d evicted the pod \S+-taskmanager-\S+\. .*"scratch" exceeds the limit/),
    );
  });

  test("is adopted after its JobManager's eviction, whatever DNS returns", async ({ team }) => {
    const job = await new StampedJob(team).start({ taskManager: { spares: 1 } });
    await job.evict(await job.leader());
    expect(runsIn(await job.continues())).toBe(1);

    // From here on the headless name never resolves to the new pod, as with a cache that never expires.
    const headless = `service/job-${(await team.status()).revision}`;
    await team.kubectl('patch', headless, '-p', JSON.stringify({ spec: { selector: { stale: 'yes' } } }));
    await job.evict(await job.leader());
    expect(runsIn(await job.continues())).toBe(1);
    await reaches(team, { phase: 'Running', restarts: 0 });
  });

  test('takes its last savepoint when it is deleted in the foreground', async ({ team }) => {
    const spec = { parallelism: 2, jobManager: { replicas: 2 } };
    const job = await new StampedJob(team).start(spec);
    await team.kubectl('delete', 'sj', 'job', '--cascade=foreground', '--timeout=2m');
    const savepoints = (await listKeys(team.bucket, 'state/savepoints/')).filter((key) =>
      key.endsWith('/_metadata'),
    );
    expect(savepoints).toHaveLength(1);
    expect(await team.list('events', '--field-selector=reason=NoSavepoint')).toEqual([]);

    await job.start(spec);
    const path = `s3://${team.bucket}/${savepoints[0].replace('/_metadata', '')}`;
    expect(await team.status()).toMatchObject({ restoredFrom: { path } });
  });

  test('names an init container that fails, and a volume that cannot be mounted', async ({ team }) => {
    const job = new StampedJob(team);
    const failing = initContainer('echo no such model; exit 3', {
      terminationMessagePolicy: 'FallbackToLogsOnError',
    });
    await job.apply(inTaskManagers({ initContainers: [failing] }));
    await reaches(team, says(/^The init container fetch exits with code 3\. no such model/));

    await job.apply(
      inTaskManagers({
        containers: [{ name: 'streamjob', volumeMounts: [{ name: 'model', mountPath: '/model' }] }],
        volumes: [{ name: 'model', configMap: { name: 'model' } }],
      }),
    );
    await reaches(team, says(/does not start on node-\d\. FailedMount: .*configmap "model" not found/));
    await team.applyCode({ weights: '1' }, 'model');
    await job.continues();
  });

  test('names a full quota while it runs without its spare, and in an upgrade', async ({ team }) => {
    await team.apply({ kind: 'ResourceQuota', metadata: { name: 'small' }, spec: { hard: { pods: 3 } } });
    const job = await new StampedJob(team).start({ taskManager: { spares: 1 } });
    await team.apply({ kind: 'ResourceQuota', metadata: { name: 'small' }, spec: { hard: { pods: 2 } } });
    await eventually(async () =>
      expect(await team.list('quota')).toMatchObject([{ status: { hard: { pods: '2' } } }]),
    );
    await job.evict(await job.worker());
    await reaches(team, { phase: 'Running', ...says(/^The job is running\. .*exceeded quota: small/) });

    await team.patchJob({ restartNonce: 1 });
    await reaches(team, { phase: 'Upgrading', ...says(/exceeded quota: small/) });
    await job.continues();
  });
});
