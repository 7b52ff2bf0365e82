import { expect } from 'vitest';
import { listKeys, readLines } from '../../support/s3.js';
import { fromTestbed, killContainer } from './support/kubectl.js';
import { eventually, jobFile, reaches, test } from './support/team.js';

async function startNumbers(team) {
  await team.applyCode({ 'job.ts': jobFile('numbers.ts') });
  await team.applyJob();
  await team.waitUntilReady();
  await commitsMore(team);
}

/** Waits until a job that is ready has committed more, and checks that the count has no gap and no repeat. */
async function commitsMore(team) {
  const committed = async () => (await readLines(team.bucket, 'out/part-')).map(Number);
  await team.waitUntilReady();
  const before = (await committed()).length;
  await eventually(async () => expect((await committed()).length).toBeGreaterThan(before));
  const counts = (await committed()).sort((a, b) => a - b);
  expect(counts).toEqual(counts.map((_, index) => index + 1));
}

test('a job becomes ready, in pods that have probes and log JSON', async ({ team }) => {
  await startNumbers(team);
  expect(await team.kubectl('get', 'sj')).toMatch(/NAME +PHASE +READY.*\njob +Running +True/);
  expect(await team.status()).toMatchObject({ observedGeneration: 1, restarts: 0, parallelism: 1 });
  expect(await team.kubectl('describe', 'sj', 'job')).toMatch(/Normal +Running/);

  await team.kubectl('wait', '--for=condition=Ready', 'pods', '--all');
  const pods = await team.list('pods');
  expect(pods).toHaveLength(2);
  for (const { metadata, spec } of pods) {
    expect(spec.containers).toMatchObject([{ readinessProbe: {}, livenessProbe: {} }]);
    const lines = (await team.kubectl('logs', metadata.name)).trim().split('\n');
    for (const line of lines) expect(JSON.parse(line)).toHaveProperty('level');
  }
});

test('a TaskManager that dies again and again gets a new pod, not a growing delay', async ({ team }) => {
  await startNumbers(team);
  const [first] = await team.pods('taskmanager');
  for (const restarts of [1, 2]) {
    const pod = await eventually(async () => {
      const [current] = await team.pods('taskmanager');
      expect(current.status.containerStatuses[0]).toMatchObject({ ready: true, restartCount: restarts - 1 });
      return current;
    });
    await killContainer(pod);
    await reaches(team, { restarts, phase: 'Running' });
    await commitsMore(team);
  }
  const [last] = await team.pods('taskmanager');
  expect(last.metadata.name).not.toBe(first.metadata.name);
});

test('deleting a job removes its pods and leaves a savepoint, from which it continues', async ({ team }) => {
  await startNumbers(team);
  await team.kubectl('delete', 'sj', 'job');
  const parts = () => team.list('pods,replicasets,services,configmaps', '-l', 'streamjob.dev/job');
  await eventually(async () => expect(await parts()).toEqual([]));
  const kept = (await listKeys(team.bucket, 'state/savepoints/')).map((key) => `s3://${team.bucket}/${key}`);

  await team.applyJob();
  await commitsMore(team);
  expect(kept).toContain(`${(await team.status()).restoredFrom.path}/_metadata`);
});

test('a job that is recreated while its old pods are ending can be stopped', async ({ team }) => {
  await startNumbers(team);
  // Like a pod that is slow to end, this pod keeps the old token's Secret in the kubelet's cache.
  const [{ spec }] = await team.pods('taskmanager');
  await team.apply({ apiVersion: 'v1', kind: 'Pod', metadata: { name: 'straggler' }, spec });
  await team.kubectl('wait', '--for=jsonpath={.status.phase}=Running', 'pod/straggler');
  await team.kubectl('delete', 'sj', 'job');

  await team.applyJob();
  await commitsMore(team);
  await team.applyJob({ suspend: true });
  await reaches(team, { phase: 'Suspended' });
});

test("a job runs from its own image, and code in a ConfigMap can use that image's packages", async ({
  team,
}) => {
  const image = fromTestbed('STREAMJOB_TEST_JOB_IMAGE');
  const outputOf = async (name, job) => {
    const params = { output: `s3://${team.bucket}/${name}/out` };
    await team.applyJob({
      image,
      upgrade: { mode: 'stateless' },
      job: { ...job, params },
      storage: team.storage(`s3://${team.bucket}/${name}/state`),
    });
    await eventually(async () =>
      expect(await team.status()).toMatchObject({ phase: 'Finished', settings: { job: { params } } }),
    );
    return readLines(team.bucket, `${name}/out/part-`);
  };
  expect(await outputOf('image', { entry: 'src/job.ts' })).toEqual(['2000', '60000']);

  await team.applyCode({
    'job.ts': jobFile('../job-image/src/job.ts').replace("from 'ms'", "from './doubled.js'"),
    'doubled.ts': "import ms from 'ms';\nexport default (text: string) => 2 * ms(text);",
  });
  expect(await outputOf('configmap', { entry: 'job.ts', configMap: 'code' })).toEqual(['4000', '120000']);
});
