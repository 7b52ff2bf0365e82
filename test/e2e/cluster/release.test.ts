// This test runs `helm upgrade` from the last release, under running jobs. test/testbed/run builds that
// release from git.
import { readFileSync } from 'node:fs';
import { expect, onTestFailed, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { createBucket } from '../../support/s3.js';
import { FlinkJob, SMALL_FLINK } from './support/flink-job.js';
import installOperator, { inOperator, OPERATOR_NAMESPACE } from './support/install-operator.js';
import { apply, CHART, fromTestbed, helm, kubectl, restrictedNamespace } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import { Team } from './support/team-namespace.js';
import { eventually, reaches } from './support/team.js';

const CRD = 'streamjobs.streamjob.dev';
const HELM_RELEASE = ['streamjob', '--namespace', OPERATOR_NAMESPACE];
const TIMEOUT_MS = 420_000;

function imageFlags(variable: string): string[] {
  const [repository, tag] = fromTestbed(variable).split(':');
  return ['--set', `image.repository=${repository},image.tag=${tag}`];
}

async function newTeam(): Promise<Team> {
  const team = new Team(await createBucket());
  await apply(restrictedNamespace(team.namespace));
  await team.applyKeys();
  onTestFailed(async () => console.error(await team.report()));
  onTestFinished(async () => {
    await kubectl('delete', 'namespace', team.namespace, '--wait=false');
  });
  return team;
}

async function installRelease(): Promise<void> {
  const folder = fromTestbed('STREAMJOB_TEST_RELEASE');
  // A job of an earlier test could not be deleted once its operator is uninstalled.
  await eventually(async () => expect(await kubectl('get', 'streamjobs', '-A', '-o', 'name')).toBe(''));
  await helm('uninstall', ...HELM_RELEASE);
  await kubectl('delete', '-f', 'crds');
  await helm(
    'install',
    ...HELM_RELEASE,
    `${folder}/${CHART}`,
    ...imageFlags('STREAMJOB_TEST_RELEASE_IMAGE'),
    '--wait',
  );
}

/** With two subtasks the numbers come in any order, but each is still counted once. */
async function countsAcrossPods(job: StampedJob, spec: object): Promise<void> {
  await job.apply({ ...spec, parallelism: 2 });
  await job.team.waitUntilReady();
  await eventually(async () => {
    const stamps = await job.stampsIn('out');
    expect(stamps.slice(0, 10).map(({ number }) => number)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(stamps.map(({ count }) => count).sort((a, b) => a - b)).toEqual(
      stamps.map((_, index) => index + 1),
    );
  });
}

/** Returns everything that a restart, a new revision or a pruned field would change. */
async function traceOf({ team }: StampedJob) {
  const [{ spec, status }] = await team.list('streamjobs');
  const sets = await team.list('replicasets');
  const pods = await team.list('pods');
  return {
    spec,
    revision: status.revision,
    revisions: status.rollout.revisions,
    restarts: status.restarts,
    sets: sets.map(({ metadata }) => [metadata.uid, metadata.generation]),
    containers: pods.flatMap((pod) => pod.status.containerStatuses.map(({ containerID }) => containerID)),
  };
}

test(
  'helm upgrade from the release restarts no job, and each then upgrades with its state',
  { timeout: TIMEOUT_MS },
  async () => {
    onTestFinished(installOperator);
    await installRelease();
    const image = fromTestbed('STREAMJOB_TEST_RELEASE_JOB_IMAGE');
    // The release ignored a null.
    const taskManager = { podTemplate: { spec: { topologySpreadConstraints: null } } };
    const teams = await Promise.all([newTeam(), newTeam(), newTeam()]);
    const jobs = await Promise.all([
      new StampedJob(teams[0]).start({ stateBackend: { type: 'rocksdb' }, taskManager }),
      new StampedJob(teams[1]).start({ image, ports: { rest: 9000 } }),
      new FlinkJob(teams[2], 1).start(SMALL_FLINK),
    ]);
    const before = await Promise.all(jobs.map(traceOf));

    await helm(
      'upgrade',
      ...HELM_RELEASE,
      CHART,
      '--reuse-values',
      ...imageFlags('STREAMJOB_TEST_IMAGE'),
      '--wait',
    );
    const installed = JSON.parse(await kubectl('get', 'crd', CRD, '-o', 'json'));
    expect(installed.spec.versions).toEqual(parse(readFileSync(`crds/${CRD}.yaml`, 'utf8')).spec.versions);
    expect(await kubectl('get', 'clusterroles,clusterrolebindings', '-o', 'name')).not.toContain('prepare');
    const again = await helm('upgrade', ...HELM_RELEASE, CHART, '--reuse-values', '--dry-run=server');
    expect(again).not.toContain('prepare-operator');

    await eventually(async () =>
      expect((await inOperator('get', 'pods', '-o', 'name')).trim().split('\n')).toHaveLength(1),
    );
    await Promise.all(
      jobs.map(async (job) => {
        // From here on, only the new operator writes the status.
        const { id } = (await job.team.status()).lastCheckpoint ?? { id: 0 };
        await eventually(async () => expect((await job.team.status()).lastCheckpoint.id).toBeGreaterThan(id));
        await job.team.waitUntilReady();
        expect(new Set((await job.continues()).map(({ run }) => run)).size).toBe(1);
      }),
    );
    expect(await Promise.all(jobs.map(traceOf))).toEqual(before);

    const newlyApplied = new StampedJob(await newTeam());
    await Promise.all([
      countsAcrossPods(newlyApplied, { image, taskManager }),
      ...jobs.map(async (job, index) => {
        await job.team.patchJob({ restartNonce: 1 });
        await reaches(job.team, {
          phase: 'Running',
          restarts: 0,
          revision: expect.not.stringMatching(before[index].revision),
          restoredFrom: { path: expect.stringContaining('/savepoints/') },
        });
        await job.continues();
      }),
    ]);
    const [flinkPod] = (await jobs[2].team.pods('taskmanager')).filter(({ spec }) => spec.affinity);
    expect(flinkPod.metadata.labels['streamjob.dev/user']).toBe('9999');
    const [upgraded] = (await jobs[0].team.pods('taskmanager')).filter(
      ({ spec }) => !spec.topologySpreadConstraints,
    );
    expect(upgraded.spec.containers[0].image).toBe(fromTestbed('STREAMJOB_TEST_IMAGE'));
  },
);
