import type { GrowthKind } from '../jobs/growth.js';
import { jobArguments, runNode } from '../processes.js';
import { verdict } from '../statistics.js';
import { outcomeOf } from '../tally.js';
import type { Part } from './running.js';

const SMALL_COUNTS = [
  ['events', 4_000_000],
  ['keys', 500_000],
  ['timers', 300_000],
  ['windows', 300_000],
  ['splits', 3_000],
  ['aligned splits', 3_000],
] as const;
/** A growth up to this factor counts as "about ten times". */
const GROWTH_MAX = 12;
const MANY_KEYS = 2 ** 24 + 100_000;

async function run(
  cli: string,
  kind: GrowthKind,
  count: number,
): Promise<{ seconds: number; peakMb: number }> {
  const { stdout, peakMb } = await runNode(
    jobArguments(cli, 'growth', [`--param=kind=${kind}`, `--param=count=${count}`]),
  );
  const { rows, seconds } = outcomeOf(stdout);
  if (rows !== count) throw new Error(`${count} ${kind} gave ${rows} rows.`);
  return { seconds, peakMb };
}

export const growth =
  (...kinds: GrowthKind[]): Part =>
  async (cli) => {
    for (const [kind, count] of SMALL_COUNTS.filter(([kind]) => kinds.includes(kind))) {
      const [few, many] = [await run(cli, kind, count), await run(cli, kind, 10 * count)];
      const [time, memory] = [many.seconds / few.seconds, many.peakMb / few.peakMb];
      console.log(
        `ten times ${count} ${kind}: ${time.toFixed(1)} times the time (${many.seconds.toFixed(1)} s), ` +
          `${memory.toFixed(1)} times the memory (${many.peakMb} MB); ` +
          verdict(Math.max(time, memory) <= GROWTH_MAX, `at most ${GROWTH_MAX} times`),
      );
    }
  };

/** Each key is written, read back and checkpointed, all in one subtask. */
export function manyKeys(kind: 'numbers' | 'strings'): Part {
  return async (cli) => {
    const { seconds, peakMb } = await run(cli, kind, MANY_KEYS);
    console.log(
      `${MANY_KEYS} ${kind} as keys: ${seconds.toFixed(1)} s, ${peakMb} MB; ${verdict(true, 'no wall at 2^24 keys')}`,
    );
  };
}
