import { runJob, runNode, pathOf } from './processes.js';
import { median, withSpread } from './statistics.js';
import type { Result } from './tally.js';
import { WORKLOADS } from './workloads.js';

const EVENTS = 20_000_000;
const ROUNDS = 3;
const SLOW_SINK_EVENTS = 200_000;

async function compareWithLoop(workload: string): Promise<void> {
  const rounds: { job: Result; loop: Result }[] = [];
  // The two take turns, so that a busy moment of the machine slows both.
  for (let round = 0; round < ROUNDS; round++) {
    const flags = [
      `--param=workload=${workload}`,
      `--param=events=${EVENTS}`,
      '--set=checkpoints.interval=1s',
    ];
    const job = JSON.parse((await runJob('throughput', flags)).stdout) as Result;
    const byHand = await runNode(['--import=tsx', pathOf('loop.ts'), workload, String(EVENTS)]);
    const loop = JSON.parse(byHand.stdout) as Result;
    if (job.rows !== loop.rows || job.checksum !== loop.checksum) {
      throw new Error(`${workload}: the job and the loop gave different rows.`);
    }
    rounds.push({ job, loop });
  }

  const rate = (side: 'job' | 'loop'): string =>
    (EVENTS / median(rounds.map((round) => round[side].seconds)) / 1e6).toFixed(1);
  const ratios = rounds.map(({ job, loop }) => loop.seconds / job.seconds);
  console.log(
    `${workload}: ${withSpread(ratios)} of the loop's rate; ${rate('job')} against ${rate('loop')} million events/s`,
  );
}

async function measureLaunch(): Promise<void> {
  const [job, bare]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    job.push((await runJob('first-record')).secondsToFirstOutput);
    bare.push((await runNode(['--print', '1'])).secondsToFirstOutput);
  }
  console.log(
    `launch to first record: ${withSpread(job)} s; ${(median(job) / median(bare)).toFixed(0)} times Node's own start`,
  );
}

async function measureSlowSink(): Promise<void> {
  const peakMb = async (events: number): Promise<number> => {
    const { stdout } = await runJob('slow-sink', [`--param=events=${events}`, '--parallelism=2']);
    return Math.max(...stdout.trim().split('\n').map(Number));
  };
  const [few, many] = [await peakMb(SLOW_SINK_EVENTS), await peakMb(10 * SLOW_SINK_EVENTS)];
  console.log(
    `slow sink: ${(many / few).toFixed(2)} times the peak memory for ten times the input; ${few.toFixed(0)} and ${many.toFixed(0)} MB`,
  );
}

for (const workload of Object.keys(WORKLOADS)) await compareWithLoop(workload);
await measureLaunch();
await measureSlowSink();
