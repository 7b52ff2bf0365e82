import type { LatencyNote } from '../jobs/latency.js';
import { jobArguments, runNode } from '../processes.js';
import { verdict } from '../statistics.js';
import { notesIn } from '../tally.js';
import type { Part } from './running.js';

const TARGET_MS = 20;

async function run(cli: string, perSecond: number, seconds: number): Promise<LatencyNote[]> {
  const flags = [
    '--parallelism=2',
    '--set=checkpoints.interval=5s',
    `--param=perSecond=${perSecond}`,
    `--param=seconds=${seconds}`,
  ];
  return notesIn<LatencyNote>((await runNode(jobArguments(cli, 'latency', flags))).stdout);
}

function percentile(notes: readonly LatencyNote[], share: number): number {
  const counts = notes.flatMap((note) => note.counts).sort(([a], [b]) => a - b);
  let left = share * counts.reduce((sum, [, count]) => sum + count, 0);
  for (const [ms, count] of counts) {
    left -= count;
    if (left <= 0) return ms;
  }
  return Number.NaN;
}

export const latency: Part = async (cli) => {
  const fullLoad = (await run(cli, Infinity, 6)).reduce((sum, { perSecond }) => sum + perSecond, 0);
  const notes = await run(cli, fullLoad / 2, 12);
  if (!notes.every(({ hasFirstCheckpoint }) => hasFirstCheckpoint)) {
    throw new Error('The first checkpoint was not in the measured time.');
  }
  const [middle, tail, most] = [percentile(notes, 0.5), percentile(notes, 0.99), percentile(notes, 1)];
  console.log(
    `latency through a shuffle, at half of ${(fullLoad / 1e6).toFixed(1)} million events/s, with the first checkpoint: ` +
      `p50 ${middle} ms, p99 ${tail} ms, most ${most} ms; ${verdict(tail < TARGET_MS, `p99 under ${TARGET_MS} ms`)}`,
  );
};
