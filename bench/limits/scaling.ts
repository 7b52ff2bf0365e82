import { eventsFor, rateOf } from '../cases.js';
import { inTempFolder } from '../processes.js';
import { ourSide } from '../sides/node.js';
import { median, verdict, withSpread } from '../statistics.js';
import type { Part } from './running.js';

const KEYED_WORKLOADS = ['counter', 'q4'];
const TRIAL_EVENTS = 2_000_000;
const SECONDS = 5;
const ROUNDS = 2;

interface Setup {
  readonly parallelism: number;
  readonly flags?: readonly string[];
}

/** The rate of one setup over that of the other, for each round. */
function compare(cli: string, workload: string, tested: Setup, base: Setup): Promise<number[]> {
  return inTempFolder(async (folder) => {
    const run = (events: number, { parallelism, flags }: Setup) =>
      ourSide(cli, folder, flags)({ workload, backend: 'heap', events, parallelism });
    const events = eventsFor(rateOf({ events: TRIAL_EVENTS }, await run(TRIAL_EVENTS, base)), SECONDS);

    const ratios: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const [a, b] = [await run(events, tested), await run(events, base)];
      if (a.rows !== b.rows || a.checksum !== b.checksum) throw new Error(`${workload} gave different rows.`);
      ratios.push(b.seconds / a.seconds);
    }
    return ratios;
  });
}

function comparing(what: string, target: number, tested: Setup, base: Setup): Part {
  return async (cli) => {
    for (const workload of KEYED_WORKLOADS) {
      const ratios = await compare(cli, workload, tested, base);
      console.log(
        `${what}, ${workload}: ${withSpread(ratios)}; ${verdict(median(ratios) >= target, `${target}x`)}`,
      );
    }
  };
}

export const parallelism = comparing('parallelism 2 against 1', 1.5, { parallelism: 2 }, { parallelism: 1 });

export const processes = comparing(
  'two TaskManager processes against two threads',
  0.7,
  { parallelism: 2, flags: ['--task-managers=2'] },
  { parallelism: 2 },
);
