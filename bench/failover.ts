// How long processing pauses when a pod's process is killed, on a real cluster: `npm run bench:failover`.
// The job stamps each record with the time, so the pause is read from its committed output.
import installOperator from '../test/e2e/cluster/support/install-operator.js';
import { apply, kubectl, restrictedNamespace } from '../test/e2e/cluster/support/kubectl.js';
import { StampedJob, type Stamp } from '../test/e2e/cluster/support/stamped-job.js';
import { Team } from '../test/e2e/cluster/support/team-namespace.js';
import { createBucket } from '../test/support/s3.js';

const KILLS = 5;
const JOB_MANAGER_KILLS = 3;
/** Pods that request nothing yield the processor to everything else on their node. */
const resources = { requests: { cpu: '300m' } };

const inSeconds = (times: readonly number[]): string =>
  `${times.map((ms) => (ms / 1_000).toFixed(2)).join(' ')} s`;

/** From the start of each kill command, which takes a while itself, to the first record of the restored task. */
async function killTaskManagers(job: StampedJob): Promise<{ pauses: number[]; commands: number[] }> {
  const [pauses, commands]: [number[], number[]] = [[], []];
  for (let kills = 0; kills < KILLS; kills++) {
    const worker = await job.worker();
    const killedAt = await job.kill(worker);
    commands.push(Date.now() - killedAt);
    const first = (await job.goesOn()).find(({ run }) => run > killedAt);
    if (!first) throw new Error(`The job was not running on ${worker}.`);
    pauses.push(first.time - killedAt);
    await job.untilRecovered(worker);
  }
  return { pauses, commands };
}

/** The longest gap between two records, and the time until output is committed again. */
async function killJobManagers(job: StampedJob): Promise<{ gaps: number[]; commits: number[] }> {
  const [gaps, commits]: [number[], number[]] = [[], []];
  for (let kills = 0; kills < JOB_MANAGER_KILLS; kills++) {
    const leader = await job.leader();
    const killedAt = await job.kill(leader);
    const records = await job.goesOn();
    commits.push(Date.now() - killedAt);
    gaps.push(longestGap(records, killedAt));
    await job.untilRecovered(leader);
  }
  return { gaps, commits };
}

function longestGap(records: readonly Stamp[], since: number): number {
  const times = records.map(({ time }) => time);
  return Math.max(...times.map((time, index) => (time > since ? time - (times[index - 1] ?? time) : 0)));
}

async function measure(title: string, spec: object, targetMs: number): Promise<void> {
  const team = new Team(await createBucket());
  await apply(restrictedNamespace(team.namespace));
  try {
    await team.applyKeys();
    const job = await new StampedJob(team).start(spec);
    const { pauses, commands } = await killTaskManagers(job);
    console.log(
      `${title}\n  TaskManager killed: paused ${inSeconds(pauses)}; the target is ${targetMs / 1_000} s`,
    );
    console.log(`    of which the kill command took ${inSeconds(commands)}`);
    if (Math.max(...pauses) >= targetMs) process.exitCode = 1;
    const { gaps, commits } = await killJobManagers(job);
    console.log(
      `  JobManager killed: longest gap ${inSeconds(gaps)}; next commit after ${inSeconds(commits)}`,
    );
  } finally {
    await team.kubectl('delete', 'streamjobs', '--all');
    await kubectl('delete', 'namespace', team.namespace, '--wait=false');
  }
}

await installOperator();
await measure(
  'With a spare and a standby',
  { jobManager: { replicas: 2, resources }, taskManager: { spares: 1, resources } },
  1_000,
);
await measure('With neither', { jobManager: { resources }, taskManager: { resources } }, 5_000);
