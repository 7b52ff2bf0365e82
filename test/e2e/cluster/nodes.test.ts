// These tests cover node faults. Each read of the output also checks that every number so far is there once.
// Several jobs share each fault, since Kubernetes is slow to recover from one.
import { expect, onTestFinished, test } from 'vitest';
import { kubectl } from './support/kubectl.js';
import { drainNode, loseNode, NODES, partitionNodes } from './support/nodes.js';
import { operatorNode, scaleOperator } from './support/operator-replicas.js';
import { PlacedJob, type Placement } from './support/placed-job.js';
import { runsIn } from './support/stamped-job.js';
import { eventually, reaches } from './support/team.js';

const DRAIN_ROUNDS = Number(process.env.DRAIN_ROUNDS ?? 2);
const ROUND_MS_MAX = 300_000;
const TEST_MS_MAX = 600_000;
const UNHARMED = { phase: 'Running', restarts: 0 };

async function newJob(): Promise<PlacedJob> {
  const job = await PlacedJob.create();
  onTestFinished(async ({ task }) => {
    if (task.result?.state === 'fail') console.error(await job.team.report());
    await job.remove();
  });
  return job;
}

function startJobs(...placements: Placement[]): Promise<PlacedJob[]> {
  return Promise.all(placements.map(async (placement) => (await newJob()).startOn(placement)));
}

/** Returns the nodes, with the operator's node first. */
async function nodesByOperator(): Promise<string[]> {
  const first = await operatorNode();
  return [first, ...NODES.filter((node) => node !== first)];
}

async function continuesUnharmed(job: PlacedJob) {
  const records = await job.continues();
  await reaches(job.team, UNHARMED);
  return records;
}

test(
  `${DRAIN_ROUNDS} rounds of draining each node use no restart`,
  { timeout: (DRAIN_ROUNDS + 1) * ROUND_MS_MAX },
  async () => {
    // The first drain evicts the operator, the JobManager and both TaskManagers at once.
    const nodes = await nodesByOperator();
    const job = await newJob();
    onTestFinished(async () => {
      await kubectl('uncordon', ...NODES);
    });
    await kubectl('cordon', ...nodes.slice(1));
    await job.start({ parallelism: 2, restart: undefined });
    await kubectl('uncordon', ...NODES);
    expect(await job.nodes()).toEqual([nodes[0], nodes[0], nodes[0]]);

    const evictable = {
      metadata: { annotations: { 'cluster-autoscaler.kubernetes.io/safe-to-evict': 'true' } },
    };
    expect(await job.team.list('pods')).toMatchObject([evictable, evictable, evictable]);
    for (let round = 0; round < DRAIN_ROUNDS; round++) {
      for (const node of nodes) {
        await drainNode(node, '--delete-emptydir-data');
        await job.continues();
      }
    }
    await continuesUnharmed(job);
  },
);

test("jobs outlive the death of the operator's node, and its return", { timeout: TEST_MS_MAX }, async () => {
  await scaleOperator(2);
  onTestFinished(() => scaleOperator(1));
  const [dead, alive, other] = await nodesByOperator();
  const jobs = await startJobs(
    { jobManager: other, taskManagers: [dead, alive] },
    { jobManager: dead, taskManagers: [other] },
    { jobManager: dead, taskManagers: [dead, other] },
    { jobManager: dead, taskManagers: [dead] },
  );
  const [, lostJobManager, , suspended] = jobs;

  const restore = await loseNode(dead);
  await suspended.team.patchJob({ suspend: true });
  await reaches(suspended.team, { phase: 'Suspended' });
  await suspended.team.patchJob({ suspend: false });
  for (const job of jobs) {
    await continuesUnharmed(job);
    expect(await job.nodes()).not.toContain(dead);
    const mayDrain = { status: { disruptionsAllowed: 1 } };
    await eventually(async () => expect(await job.team.list('pdb')).toMatchObject([mayDrain, mayDrain]));
  }
  expect(runsIn(await lostJobManager.records())).toBe(1);

  const runs = await Promise.all(jobs.map(async (job) => runsIn(await job.continues())));
  await restore();
  for (const [index, job] of jobs.entries()) {
    const onDeadNode = () => job.team.list('pods', `--field-selector=spec.nodeName=${dead}`);
    await eventually(async () => expect(await onDeadNode()).toEqual([]));
    expect(runsIn(await continuesUnharmed(job))).toBe(runs[index]);
  }
});

test('jobs avoid a link that is down, or name it', { timeout: TEST_MS_MAX }, async () => {
  const [a, b, c] = await nodesByOperator();
  const [control, data, pinned, unseen] = await startJobs(
    { jobManager: a, taskManagers: [b] },
    { jobManager: c, taskManagers: [a, b] },
    { jobManager: c, taskManagers: [a, b], isPinned: true },
    { jobManager: b, taskManagers: [b] },
  );
  const namesOf = async ({ team }: PlacedJob) =>
    (await team.list('pods')).map(({ metadata }) => metadata.name);
  const unseenPods = await namesOf(unseen);
  const linkDown = (message: string) => ({
    message: expect.stringMatching(message),
    conditions: expect.arrayContaining([
      expect.objectContaining({ type: 'Degraded', status: 'True', reason: 'LinkDown' }),
    ]),
  });

  const heal = await partitionNodes(a, b);
  await reaches(
    unseen.team,
    linkDown(`operator cannot reach the JobManager \\S+ on ${b}\\. It renews its Lease`),
  );
  await continuesUnharmed(control);
  await continuesUnharmed(data);
  // The operator has looked for another node, and found none.
  await eventually(async () =>
    expect(await pinned.team.list('events', '--field-selector=reason=NoOtherNode')).not.toEqual([]),
  );
  await reaches(
    pinned.team,
    linkDown(`data link between the TaskManagers \\S+ on (${a}|${b}) and \\S+ on (${a}|${b}) is down`),
  );
  await unseen.continues();

  await heal();
  await continuesUnharmed(pinned);
  expect(runsIn(await continuesUnharmed(unseen))).toBe(1);
  expect(await namesOf(unseen)).toEqual(unseenPods);
});
