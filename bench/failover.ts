// How long processing pauses when a pod's process is killed or its node dies, on a real cluster: `npm run bench:failover`.
// The job stamps each record with the time, so the pause is read from its committed output.
import installOperator from '../test/e2e/cluster/support/install-operator.js';
import { apply, kubectl, restrictedNamespace, testbed } from '../test/e2e/cluster/support/kubectl.js';
import { operatorNode, scaleOperator } from '../test/e2e/cluster/support/operator-replicas.js';
import { PlacedJob, type Placement } from '../test/e2e/cluster/support/placed-job.js';
import { StampedJob } from '../test/e2e/cluster/support/stamped-job.js';
import { Team } from '../test/e2e/cluster/support/team-namespace.js';
import { createBucket } from '../test/support/s3.js';
import { killJobManagers, killTaskManagers, resources } from './kills.js';

const KILLS = 5;
const JOB_MANAGER_KILLS = 3;
const NODE_LOSSES = 3;
const NODE_LOSS_TARGET_MS = 20_000;

const inSeconds = (times: readonly number[]): string =>
  `${times.map((ms) => (ms / 1_000).toFixed(2)).join(' ')} s`;

async function measure(title: string, spec: object, targetMs: number): Promise<void> {
  const team = new Team(await createBucket());
  await apply(restrictedNamespace(team.namespace));
  try {
    await team.applyKeys();
    const job = await new StampedJob(team).start(spec);
    const { pauses, commands } = await killTaskManagers(job, KILLS);
    console.log(
      `${title}\n  TaskManager killed: paused ${inSeconds(pauses)}; the target is ${targetMs / 1_000} s`,
    );
    console.log(`    of which the kill command took ${inSeconds(commands)}`);
    if (Math.max(...pauses) >= targetMs) process.exitCode = 1;
    const { gaps, commits } = await killJobManagers(job, JOB_MANAGER_KILLS);
    console.log(
      `  JobManager killed: longest gap ${inSeconds(gaps)}; next commit after ${inSeconds(commits)}`,
    );
  } finally {
    await team.kubectl('delete', 'streamjobs', '--all');
    await kubectl('delete', 'namespace', team.namespace, '--wait=false');
  }
}

/**
 * Measures from the command that removes the node until new output is committed, with the default restart
 * delay.
 */
async function measureNodeLoss(
  title: string,
  place: (dead: string, alive: string) => Placement,
  { takesOperator = false } = {},
): Promise<void> {
  const times: number[] = [];
  while (times.length < NODE_LOSSES) {
    await scaleOperator(takesOperator ? 2 : 1);
    const leading = await operatorNode();
    const other = leading === 'node-1' ? 'node-2' : 'node-1';
    const [dead, alive] = takesOperator ? [leading, other] : [other, leading];
    const job = await PlacedJob.create();
    try {
      await job.startOn(place(dead, alive));
      const lostAt = Date.now();
      await testbed('lose', dead);
      await job.continues();
      times.push(Date.now() - lostAt);
    } finally {
      await testbed('restore', dead);
      await job.remove();
    }
  }
  console.log(
    `A node dies with ${title}: next commit after ${inSeconds(times)}; the target is ${NODE_LOSS_TARGET_MS / 1_000} s`,
  );
  if (Math.max(...times) >= NODE_LOSS_TARGET_MS) process.exitCode = 1;
}

await installOperator();
await measure(
  'With a spare and a standby',
  { jobManager: { replicas: 2, resources }, taskManager: { spares: 1, resources } },
  1_000,
);
await measure('With neither', { jobManager: { resources }, taskManager: { resources } }, 5_000);
await measureNodeLoss('the TaskManager', (dead, alive) => ({ jobManager: alive, taskManagers: [dead] }));
await measureNodeLoss('the JobManager', (dead, alive) => ({ jobManager: dead, taskManagers: [alive] }));
const together = (dead: string): Placement => ({ jobManager: dead, taskManagers: [dead] });
await measureNodeLoss('both', together);
await measureNodeLoss('both and the leading operator', together, { takesOperator: true });
await scaleOperator(1);
