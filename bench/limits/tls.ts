// What TLS costs two TaskManagers that shuffle records between them.
import { eventsFor, rateOf } from '../sizing.js';
import { withSpread } from '../statistics.js';
import { outcomeOf, type Outcome } from '../tally.js';
import { withPods } from './pods.js';
import type { Part } from './running.js';

const KEYED_WORKLOADS = ['counter', 'q4'];
const TRIAL_EVENTS = 2_000_000;
const SECONDS = 5;
const ROUNDS = 3;

function runShuffle(cli: string, workload: string, events: number, tls: boolean): Promise<Outcome> {
  const plan = { job: 'throughput', params: { workload, events: String(events) }, taskManagers: 2, tls };
  return withPods(cli, plan, async (pods) => {
    await pods.reach('finished');
    return outcomeOf(pods.taskManagers.map(({ stdout }) => stdout).join(''));
  });
}

export const tlsAgainstPlain: Part = async (cli) => {
  for (const workload of KEYED_WORKLOADS) {
    const trial = await runShuffle(cli, workload, TRIAL_EVENTS, false);
    const events = eventsFor(rateOf({ events: TRIAL_EVENTS }, trial), SECONDS);
    const ratios: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const secure = await runShuffle(cli, workload, events, true);
      const plain = await runShuffle(cli, workload, events, false);
      if (secure.rows !== plain.rows || secure.checksum !== plain.checksum)
        throw new Error(`${workload} gave different rows.`);
      ratios.push(plain.seconds / secure.seconds);
    }
    console.log(`two TaskManagers with TLS against plain, ${workload}: ${withSpread(ratios)}`);
  }
};
