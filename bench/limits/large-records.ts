import type { LargeRecordStep } from '../jobs/large-records.js';
import { jobArguments, runNode } from '../processes.js';
import { verdict } from '../statistics.js';
import type { Part } from './running.js';

const STEPS: readonly LargeRecordStep[] = ['map', 'flatMap', 'process', 'mapAsync', 'window', 'edge'];
const RECORDS = 300;
/** A batch of 1,024 such records would alone take twice as much. */
const PEAK_MB_MAX = 512;

/** Each step makes records of 1 MiB from numbers, which come in full batches. */
export const largeRecords: Part = async (cli) => {
  for (const step of STEPS) {
    const [few, many] = [await peakMbOf(cli, step, RECORDS), await peakMbOf(cli, step, 10 * RECORDS)];
    console.log(
      `records of 1 MiB from ${step}: ${few} MB for ${RECORDS}, and ${many} MB for ten times as many; ` +
        verdict(many <= PEAK_MB_MAX, `at most ${PEAK_MB_MAX} MB`),
    );
  }
};

async function peakMbOf(cli: string, step: LargeRecordStep, count: number): Promise<number> {
  const { stdout, peakMb } = await runNode(
    jobArguments(cli, 'large-records', [`--param=step=${step}`, `--param=count=${count}`]),
  );
  if (Number(stdout) !== count) throw new Error(`${count} records through ${step} gave ${stdout.trim()}.`);
  return peakMb;
}
