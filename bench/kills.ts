// Kills the processes of a stamped job on a real cluster, and reads the pauses from its committed output.
import type { Stamp, StampedJob } from '../test/e2e/cluster/support/stamped-job.js';

/** Pods that request nothing yield the processor to everything else on their node. */
export const resources = { requests: { cpu: '300m' } };

/**
 * Measures from the start of each kill command, which takes a while itself, to the restored task's first
 * record.
 */
export async function killTaskManagers(
  job: StampedJob,
  times: number,
): Promise<{ pauses: number[]; commands: number[] }> {
  const [pauses, commands]: [number[], number[]] = [[], []];
  for (let kills = 0; kills < times; kills++) {
    const worker = await job.worker();
    const killedAt = await job.kill(worker);
    commands.push(Date.now() - killedAt);
    const first = (await job.continues()).find(({ run }) => run > killedAt);
    if (!first) throw new Error(`The job was not running on ${worker}.`);
    pauses.push(first.time - killedAt);
    await job.untilRecovered(worker);
  }
  return { pauses, commands };
}

/** The longest gap between two records, and the time until output is committed again. */
export async function killJobManagers(
  job: StampedJob,
  times: number,
): Promise<{ gaps: number[]; commits: number[] }> {
  const [gaps, commits]: [number[], number[]] = [[], []];
  for (let kills = 0; kills < times; kills++) {
    const leader = await job.leader();
    const killedAt = await job.kill(leader);
    const records = await job.continues();
    commits.push(Date.now() - killedAt);
    gaps.push(longestGap(records, killedAt));
    await job.untilRecovered(leader);
  }
  return { gaps, commits };
}

export function longestGap(records: readonly Stamp[], since: number): number {
  const times = records.map(({ time }) => time);
  return Math.max(...times.map((time, index) => (time > since ? time - (times[index - 1] ?? time) : 0)));
}
