import { filesFixture } from '../fixtures/files.js';
import { nexmarkFixture } from '../fixtures/nexmark.js';
import { FILE_PIPELINES } from '../pipelines/files.js';
import { inTempFolder } from '../processes.js';
import { ourSide } from '../sides/node.js';
import { runOn } from '../sides/side.js';
import { eventsFor, rateOf } from '../sizing.js';
import { median, verdict, withSpread } from '../statistics.js';
import type { Part } from './running.js';

const KEYED_WORKLOADS = ['counter', 'q4'];
const TRIAL_EVENTS = 2_000_000;
const ROUNDS = 2;

interface Setup {
  readonly parallelism: number;
  readonly flags?: readonly string[];
}

interface Contest {
  readonly title: string;
  readonly workloads: readonly string[];
  readonly tested: Setup;
  readonly base: Setup;
  /** The base's runs are measured for about this long, which is also the interval of checkpoints. */
  readonly seconds: number;
  readonly target: number;
}

/** The rate of one setup over that of the other, for each round. */
function compare(cli: string, workload: string, { tested, base, seconds }: Contest): Promise<number[]> {
  return inTempFolder(async (folder) => {
    const pipeline = FILE_PIPELINES[workload];
    const fixture = pipeline ? filesFixture(pipeline, folder) : nexmarkFixture(workload, folder);
    const checkpointMs = 1_000 * seconds;
    const run = (events: number, { parallelism, flags }: Setup) =>
      runOn(ourSide(cli, flags), fixture, { workload, backend: 'heap', events, parallelism, checkpointMs });
    const events = eventsFor(rateOf({ events: TRIAL_EVENTS }, await run(TRIAL_EVENTS, base)), seconds);

    const ratios: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const [a, b] = [await run(events, tested), await run(events, base)];
      if (a.rows !== b.rows || a.checksum !== b.checksum) throw new Error(`${workload} gave different rows.`);
      ratios.push(b.seconds / a.seconds);
    }
    return ratios;
  });
}

function comparing(contest: Contest): Part {
  const { title, workloads, target } = contest;
  return async (cli) => {
    for (const workload of workloads) {
      const ratios = await compare(cli, workload, contest);
      console.log(
        `${title}, ${workload}: ${withSpread(ratios)}; ${verdict(median(ratios) >= target, `${target}x`)}`,
      );
    }
  };
}

const TWO_AGAINST_ONE = {
  title: 'parallelism 2 against 1',
  tested: { parallelism: 2 },
  base: { parallelism: 1 },
};

export const parallelism = comparing({
  ...TWO_AGAINST_ONE,
  workloads: KEYED_WORKLOADS,
  seconds: 5,
  target: 1.5,
});

/** These jobs parse their input, one of them without a shuffle and one with. */
export const parsing = comparing({
  ...TWO_AGAINST_ONE,
  workloads: ['json-filter', 'json-totals'],
  seconds: 3,
  target: 1.6,
});

export const processes = comparing({
  title: 'two TaskManager processes against two threads',
  workloads: KEYED_WORKLOADS,
  tested: { parallelism: 2, flags: ['--task-managers=2'] },
  base: { parallelism: 2 },
  seconds: 5,
  target: 0.7,
});
