import { jobArguments, runNode } from '../processes.js';
import { median, withSpread } from '../statistics.js';
import type { Part } from './running.js';

const ROUNDS = 3;

export const launch: Part = async (cli) => {
  const [job, bare]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    job.push((await runNode(jobArguments(cli, 'first-record'))).secondsToFirstOutput);
    bare.push((await runNode(['--print', '1'])).secondsToFirstOutput);
  }
  console.log(
    `launch to first record: ${withSpread(job)} s; ${(median(job) / median(bare)).toFixed(0)} times Node's own start`,
  );
};
