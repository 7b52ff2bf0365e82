import { messageOf } from '../../src/support/errors.js';
import type { Destination } from '../jobs/shared-references.js';
import { peakMbDuring } from '../memory.js';
import { Child, jobArguments } from '../processes.js';
import { verdict } from '../statistics.js';
import type { Part } from './running.js';

const DESTINATIONS: readonly Destination[] = ['edge', 'state', 'print'];
const [SHALLOW, DEEP] = [4, 40];
const GROWTH_MAX = 3;

interface Outcome {
  readonly seconds: number;
  readonly peakMb: number;
  readonly failure: string | undefined;
}

async function run(cli: string, to: Destination, depth: number): Promise<Outcome> {
  const startedAt = performance.now();
  const flags = [`--param=to=${to}`, `--param=depth=${depth}`];
  const job = new Child(process.execPath, jobArguments(cli, 'shared-references', flags));
  const ending = job.finished().then(() => undefined, messageOf);
  const peakMb = await peakMbDuring(ending, [job.pid]);
  return { seconds: (performance.now() - startedAt) / 1000, peakMb, failure: await ending };
}

export const sharedReferences: Part = async (cli) => {
  for (const to of DESTINATIONS) {
    const [shallow, deep] = [await run(cli, to, SHALLOW), await run(cli, to, DEEP)];
    if (shallow.failure) throw new Error(shallow.failure);
    if (!deep.failure?.includes('refers to the same objects'))
      throw new Error(deep.failure ?? 'Nothing was refused.');
    const growth = Math.max(deep.seconds / shallow.seconds, deep.peakMb / shallow.peakMb);
    console.log(
      `shared references ${DEEP} deep, to ${to}: refused in ${deep.seconds.toFixed(1)} s at ${deep.peakMb} MB; ` +
        verdict(growth <= GROWTH_MAX, `at most ${GROWTH_MAX} times the time and memory of ${SHALLOW} deep`),
    );
  }
};
