// Each read of the output also checks that every number so far is there once: see StampedJob.records.
import { expect, onTestFinished } from 'vitest';
import { inOperator } from './support/install-operator.js';
import { apply, fromTestbed, kubectl, restrictedNamespace, run } from './support/kubectl.js';
import { leadingOperator, scaleOperator } from './support/operator-replicas.js';
import { runsIn, StampedJob, until } from './support/stamped-job.js';
import { eventually, test } from './support/team.js';

/** The freeze lasts longer than a Lease. */
const FREEZE_SECONDS = 14;
const RANDOM_KILLS = 4;
const REDUNDANT = { jobManager: { replicas: 2 }, taskManager: { spares: 1 } };

async function statusCatchesUp(team) {
  const before = (await team.status()).lastCheckpoint?.id ?? 0;
  return until('status shows a later checkpoint', async () => {
    const status = await team.status();
    return status.phase === 'Running' && status.lastCheckpoint?.id > before && status;
  });
}

test('a job with a standby and a spare outlives kills and evictions', async ({ team }) => {
  const job = await new StampedJob(team).start(REDUNDANT);

  const leader = await job.leader();
  await job.kill(leader);
  expect(runsIn(await job.continues())).toBe(1);
  await job.untilRecovered(leader);

  // The numbers continue from where the evicted pod stopped, and no failure is counted.
  await job.evict(await job.worker());
  expect(runsIn(await job.continues())).toBe(2);
  await job.evict(await job.leader());
  expect(runsIn(await job.continues())).toBe(2);
  expect(await statusCatchesUp(team)).toMatchObject({ restarts: 0 });

  let state = Number(process.env.SEED ?? 1 + (Date.now() % 1_000_000));
  console.log(`Random kills with SEED=${state}`);
  const below = (limit) => (state = (state * 48_271) % 2_147_483_647) % limit;
  for (let kills = 0; kills < RANDOM_KILLS; kills++) {
    await job.untilWhole();
    const worker = await job.worker();
    const idle = (await team.pods('taskmanager'))
      .map(({ metadata }) => metadata.name)
      .find((it) => it !== worker);
    const leading = await job.leader();
    const victims = [[worker], [leading], [worker, leading], [worker, idle]][below(4)];
    await Promise.all(victims.map((name) => job.kill(name)));
    for (const name of victims) await job.untilRecovered(name);
  }
  await job.continues();
});

test('a job needs neither the operator nor the API server to continue', async ({ team }) => {
  onTestFinished(() => scaleOperator(1));
  const job = await new StampedJob(team).start();

  // The lone JobManager's pod is lost for good, so its replacement has to wait for the Lease to expire.
  await scaleOperator(0);
  const leader = await job.leader();
  await job.kill(leader);
  await team.kubectl('delete', 'pod', leader, '--force');
  const lostAt = Date.now();
  await until('another JobManager leads', async () => (await job.leader()) !== leader);
  const ledAt = Date.now();
  const records = await job.continues();
  expect(runsIn(records)).toBe(1);
  const third = (ledAt - lostAt) / 3;
  expect(records.some(({ time }) => time > lostAt + third && time < ledAt - third)).toBe(true);

  await scaleOperator(2);
  const operator = await until('an operator leads', leadingOperator);
  await inOperator('delete', 'pod', operator);
  await until('another operator leads', async () => ![operator, ''].includes(await leadingOperator()));
  await statusCatchesUp(team);

  // The job keeps committing while the API server is frozen.
  let commitsWhileFrozen = 0;
  let isFrozen = true;
  const freeze = run(`test/testbed/${fromTestbed('TESTBED')}`, ['freeze-api', String(FREEZE_SECONDS)]);
  const thawed = freeze.finally(() => (isFrozen = false));
  for (await job.continues(); isFrozen; await job.continues()) commitsWhileFrozen++;
  await thawed;
  expect(commitsWhileFrozen).toBeGreaterThan(1);
  expect(await statusCatchesUp(team)).toMatchObject({ restarts: 0 });
  expect(runsIn(await job.continues())).toBe(1);
});

test('a job keeps to its Lease, its token and its path, and comes back from the bucket alone', async ({
  team,
}) => {
  const job = await new StampedJob(team).start();
  const [{ metadata, spec }] = await team.pods('jobmanager');

  const as = `--as=system:serviceaccount:${team.namespace}:${spec.serviceAccountName}`;
  const may = (action) =>
    team.kubectl('auth', 'can-i', as, ...action.split(' ')).catch((error) => error.stdout);
  expect(await may('patch leases/job-leader')).toBe('yes\n');
  for (const action of [
    'patch leases/other-leader',
    'patch leases/job-leader -n default',
    'list leases',
    'create leases',
    'get secrets/job-token',
    'get configmaps',
    'patch streamjobs/job',
  ]) {
    expect(await may(action), action).toBe('no\n');
  }

  const stop = `/api/v1/namespaces/${team.namespace}/pods/${metadata.name}:8081/proxy/streamjob/stop`;
  const request = JSON.stringify({ triggerId: 'no-token', how: 'halt' });
  await expect(run('kubectl', ['create', '--raw', stop, '-f', '-'], request)).rejects.toMatchObject({
    stderr: expect.stringMatching(/token|Unauthorized|logged in/),
  });

  const [{ apiVersion, kind, spec: sameSpec }] = await team.list('streamjobs');
  await team.apply({ apiVersion, kind, metadata: { name: 'rival' }, spec: sameSpec });
  await eventually(async () =>
    expect(await team.kubectl('get', 'sj', 'rival', '-o', 'jsonpath={.status.message}')).toContain(
      `StreamJob ${team.namespace}/job`,
    ),
  );
  await team.kubectl('delete', 'sj', 'rival');
  expect(runsIn(await job.continues())).toBe(1);

  await kubectl('delete', 'namespace', team.namespace, '--timeout=3m');
  await apply(restrictedNamespace(team.namespace));
  await team.applyKeys();
  await job.start();
  expect(await team.status()).toHaveProperty('restoredFrom.path');
});
