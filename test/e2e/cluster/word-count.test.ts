// These tests cover the whole path: from `kubectl apply` to exactly-once output in S3.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { valuesIn } from '../../support/metrics.js';
import { listKeys, putObject, readLines } from '../../support/s3.js';
import { OPERATOR_NAMESPACE } from './support/install-operator.js';
import { fromTestbed, killContainer, kubectl, ROOT, run } from './support/kubectl.js';
import { eventually, jobFile, test } from './support/team.js';

const EXAMPLE = join(ROOT, 'examples/word-count');
const read = (...path) => readFileSync(join(EXAMPLE, ...path), 'utf8');

/** Puts the example's text in the bucket, and returns all of it. */
async function uploadText({ bucket }, repeats: number) {
  let all = '';
  for (const name of readdirSync(join(EXAMPLE, 'text'))) {
    const text = `${read('text', name).trimEnd()}\n`.repeat(repeats);
    await putObject(bucket, `text/${name}`, text);
    all += text;
  }
  return all;
}

function applyExample({ bucket, namespace }) {
  const resource = read('kubernetes.yaml')
    .replaceAll('my-bucket', bucket)
    .replace('http://minio:9000', fromTestbed('STREAMJOB_TEST_POD_S3_ENDPOINT'));
  return run('kubectl', ['apply', '--namespace', namespace, '-f', '-'], resource);
}

async function expectCountsOf(text: string, team) {
  await team.kubectl('wait', '--for=jsonpath={.status.phase}=Finished', 'sj/word-count', '--timeout=180s');
  const pipeline = "export LC_ALL=C; grep -oE '[A-Za-z]+' | tr A-Z a-z | sort | uniq -c";
  const expected = (await run('sh', ['-c', pipeline], text)).trim().split(/\n\s*/);
  expect(expected.length).toBeGreaterThan(2_000);
  expect((await readLines(team.bucket, 'counts/part-')).sort()).toEqual(expected.sort());
}

test('the example runs as the docs say, and frees its pods when it is finished', async ({ team }) => {
  const text = await uploadText(team, 1);
  await team.kubectl('create', 'configmap', 'word-count-code', '--from-file', join(EXAMPLE, 'word-count.ts'));
  await applyExample(team);
  await expectCountsOf(text, team);
  await eventually(async () => expect(await team.list('pods')).toEqual([]));
});

test('with a TaskManager killed midway, the counts equal those of grep | sort | uniq -c', async ({
  team,
}) => {
  const text = await uploadText(team, 100);
  // The job runs on a source that holds back input, so that "midway" does not depend on the machine's speed.
  const code = read('word-count.ts').replace("from 'streamjob'", "from './held-back.js'");
  await team.applyCode({ 'word-count.ts': code, 'held-back.ts': jobFile('held-back.ts') }, 'word-count-code');
  await applyExample(team);
  await team.waitUntilReady();

  const jobManagers = await team.pods('jobmanager');
  const taskManagers = await team.pods('taskmanager');
  expect([jobManagers.length, taskManagers.length]).toEqual([1, 2]);
  const proxy = `/api/v1/namespaces/${team.namespace}/pods/${jobManagers[0].metadata.name}:8081/proxy`;
  const jobOnce = (holds) =>
    eventually(async () => {
      const job = JSON.parse(await team.kubectl('get', '--raw', `${proxy}/streamjob/status`));
      expect(job).toSatisfy(holds);
      return job;
    });

  // The next checkpoint may have begun before these lines were read. The one after it holds their counts.
  const reading = await jobOnce(({ records, lastCheckpoint }) => records.read > 0 && lastCheckpoint);
  const midway = await jobOnce(({ lastCheckpoint }) => lastCheckpoint.id >= reading.lastCheckpoint.id + 2);
  expect(midway).toMatchObject({ state: 'running', restarts: 0 });
  expect(midway.records.read).toBeLessThan(text.split('\n').length / 2);
  expect(await listKeys(team.bucket, 'counts/part-')).toEqual([]);

  const { items } = JSON.parse(await kubectl('get', 'pods', '-n', OPERATOR_NAMESPACE, '-o', 'json'));
  const operator = items.find(({ metadata }) => !metadata.deletionTimestamp);
  const ofJob = { job_name: 'word-count' };
  for (const [pod, metric, labels] of [
    [operator, 'streamjob_operator_job_phase', { ...ofJob, job_namespace: team.namespace, phase: 'Running' }],
    [jobManagers[0], 'flink_jobmanager_job_numberOfCompletedCheckpoints', ofJob],
    [taskManagers[0], 'flink_taskmanager_job_task_operator_numRecordsIn', { ...ofJob, job_id: midway.jobId }],
  ]) {
    const { namespace, name } = pod.metadata;
    const scrape = await kubectl(
      'get',
      '--raw',
      `/api/v1/namespaces/${namespace}/pods/${name}:9249/proxy/metrics`,
    );
    expect(valuesIn(scrape, metric, labels), metric).not.toEqual([]);
  }

  await killContainer(taskManagers[0]);

  await expectCountsOf(text, team);
  const { restarts, restoredFrom } = await team.status();
  expect(restarts).toBe(1);
  expect(restoredFrom.id).toBeGreaterThanOrEqual(midway.lastCheckpoint.id);
  expect(restoredFrom.path).toContain(`s3://${team.bucket}/state/word-count/`);
});
