// The same job on both engines, on a real cluster: `npm run bench:engines [-- ROUNDS]`.
// The job stamps each record with the time, so starts and pauses are read from its committed output.
import { FlinkJob } from '../test/e2e/cluster/support/flink-job.js';
import installOperator from '../test/e2e/cluster/support/install-operator.js';
import { apply, kubectl, restrictedNamespace } from '../test/e2e/cluster/support/kubectl.js';
import { StampedJob, until } from '../test/e2e/cluster/support/stamped-job.js';
import { Team } from '../test/e2e/cluster/support/team-namespace.js';
import { createBucket } from '../test/support/s3.js';
import { killJobManagers, killTaskManagers, longestGap, resources } from './kills.js';
import { median, withSpread } from './statistics.js';

const ROUNDS = Number(process.argv[2] ?? 3);
const SPEC = { jobManager: { resources }, taskManager: { resources } };
const MEASURES = {
  start: 'Apply to first record, s',
  upgrade: 'Pause of an upgrade, s',
  taskManager: 'TaskManager killed, to first record, s',
  jobManagerGap: 'JobManager killed, longest pause, s',
  jobManagerCommit: 'JobManager killed, to next commit, s',
  memory: 'Memory of all containers, MB',
} as const;

type Round = Record<keyof typeof MEASURES, number>;

const inSeconds = (ms: number | undefined): number => (ms ?? Number.NaN) / 1_000;

async function timeStart(job: StampedJob): Promise<number> {
  const appliedAt = Date.now();
  const [first] = await (await job.start(SPEC)).records();
  return inSeconds(first && first.time - appliedAt);
}

async function timeUpgrade(job: StampedJob): Promise<number> {
  const oldWorker = await job.worker();
  const changedAt = Date.now();
  await job.apply({ ...SPEC, restartNonce: 1 });
  await until('the new revision commits', async () => (await job.records()).at(-1)?.pod !== oldWorker);
  await job.team.kubectl('wait', '--for=delete', `pod/${oldWorker}`, '--timeout=60s');
  return inSeconds(longestGap(await job.records(), changedAt));
}

/** Returns the memory of every process in every container. */
async function residentMegabytes(team: Team): Promise<number> {
  const command = ['sh', '-c', 'cat /proc/[0-9]*/status 2>/dev/null; true'];
  let kilobytes = 0;
  for (const { metadata, status } of await team.list('pods')) {
    for (const { name } of status.containerStatuses) {
      const processes = await team.kubectl('exec', metadata.name, '-c', name, '--', ...command);
      for (const [, size] of processes.matchAll(/^VmRSS:\s+(\d+)/gm)) kilobytes += Number(size);
    }
  }
  return kilobytes / 1_024;
}

async function runRound(jobOf: (team: Team) => StampedJob): Promise<Round> {
  const team = new Team(await createBucket());
  const job = jobOf(team);
  await apply(restrictedNamespace(team.namespace));
  try {
    await team.applyKeys();
    const start = await timeStart(job);
    const memory = await residentMegabytes(team);
    const upgrade = await timeUpgrade(job);
    const { pauses } = await killTaskManagers(job, 1);
    const { gaps, commits } = await killJobManagers(job, 1);
    const jobManager = { jobManagerGap: inSeconds(gaps[0]), jobManagerCommit: inSeconds(commits[0]) };
    return { start, upgrade, taskManager: inSeconds(pauses[0]), ...jobManager, memory };
  } finally {
    await team.kubectl('delete', 'streamjobs', '--all');
    await team.kubectl('wait', '--for=delete', 'pods', '--all', '--timeout=60s');
    await kubectl('delete', 'namespace', team.namespace, '--wait=false');
  }
}

await installOperator();
const [node, flink]: [Round[], Round[]] = [[], []];
for (let round = 1; round <= ROUNDS; round++) {
  console.error(`Round ${round} of ${ROUNDS}`);
  node.push(await runRound((team) => new StampedJob(team)));
  flink.push(await runRound((team) => new FlinkJob(team, 1)));
}

console.log('| Measure | `node` | `flink` | Flink over ours |\n| --- | --- | --- | --- |');
for (const [measure, title] of Object.entries(MEASURES) as [keyof Round, string][]) {
  const [ours, theirs] = [node.map((round) => round[measure]), flink.map((round) => round[measure])];
  const digits = measure === 'memory' ? 0 : 2;
  const ratio = (median(theirs) / median(ours)).toFixed(1);
  console.log(`| ${title} | ${withSpread(ours, digits)} | ${withSpread(theirs, digits)} | ${ratio} |`);
}
