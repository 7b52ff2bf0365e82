import type { StateGrowthKind } from '../jobs/state-growth.js';
import { jobArguments, runNode } from '../processes.js';
import { verdict } from '../statistics.js';
import { outcomeOf } from '../tally.js';
import type { Part } from './running.js';

const SMALL_COUNTS: Readonly<Record<StateGrowthKind, number>> = {
  'window-process': 60_000,
  'hot-window': 60_000,
  'window-join': 60_000,
  evictor: 60_000,
  'count-window': 60_000,
  'session-merges': 60_000,
  'interval-join': 30_000,
  'interval-join-at-one-time': 60_000,
  list: 30_000,
  'ttl-sweeps': 30_000,
  'first-key': 30_000,
  'first-text-entry': 30_000,
  ceiling: 30_000,
  floor: 30_000,
};
/** A growth up to this factor counts as "about ten times". */
const GROWTH_MAX = 12;

const ROCKSDB = '--set=stateBackend.type=rocksdb';
const BACKENDS = {
  hashmap: [],
  // Leaving the cache costs a constant factor once. With this small one, both runs have paid it.
  'rocksdb with a 4mb cache': [ROCKSDB, '--set=stateBackend.writeBackCacheSize=4mb'],
};

async function compare(
  cli: string,
  kind: StateGrowthKind,
  backend: string,
  flags: readonly string[],
): Promise<void> {
  const run = async (count: number): Promise<{ seconds: number; peakMb: number }> => {
    const params = [`--param=kind=${kind}`, `--param=count=${count}`];
    const { stdout, peakMb } = await runNode(jobArguments(cli, 'state-growth', [...params, ...flags]));
    const { rows, seconds } = outcomeOf(stdout);
    if (rows !== count) throw new Error(`${kind} with ${count} records on ${backend} gave ${rows} rows.`);
    return { seconds, peakMb };
  };
  const count = SMALL_COUNTS[kind];
  const [few, many] = [await run(count), await run(10 * count)];
  const [time, memory] = [many.seconds / few.seconds, many.peakMb / few.peakMb];
  console.log(
    `${kind} on ${backend}, ten times ${count}: ${time.toFixed(1)} times the time (${many.seconds.toFixed(1)} s), ` +
      `${memory.toFixed(1)} times the memory (${many.peakMb} MB); ` +
      verdict(Math.max(time, memory) <= GROWTH_MAX, `at most ${GROWTH_MAX} times`),
  );
}

export const stateGrowth: Part = async (cli) => {
  await compare(cli, 'window-process', 'rocksdb', [ROCKSDB]);
  for (const kind of Object.keys(SMALL_COUNTS) as StateGrowthKind[]) {
    for (const [backend, flags] of Object.entries(BACKENDS)) await compare(cli, kind, backend, flags);
  }
};
