// npm run simulate -- [count] [first seed]. With a count of 1, it prints all that happens in that run.
import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { describeFailure, simulate } from './simulate.js';

const USAGE = 'Usage: npm run simulate -- [count] [first seed]. Both are whole numbers from 1 to 2000000000.';
const NUMBER_MAX = 2_000_000_000;
const PROGRESS_MS = 5_000;
const FAILURES_MAX = 10;
/** A new worker drops the code that tasks have compiled. It needs some hundred seeds to get up to speed. */
const SEEDS_PER_WORKER = 5_000;
/** A whole run fits, so little of it is ever copied by the garbage collector. */
const YOUNG_HEAP_MB = 192;

interface Share {
  readonly first: number;
  readonly end: number;
  readonly stride: number;
}

interface Result {
  readonly seed: number;
  readonly failure?: string;
}

async function main([count = '100000', first = '1', ...others]: string[]) {
  const isValid = (text: string) => /^[1-9]\d*$/.test(text) && Number(text) <= NUMBER_MAX;
  if (!isValid(count) || !isValid(first) || others.length > 0) {
    console.error(USAGE);
    return 2;
  }
  return count === '1' ? replay(Number(first)) : search(Number(count), Number(first));
}

async function replay(seed: number) {
  const { trace, violation } = await simulate(seed);
  console.log(trace.join('\n'));
  console.log(`Seed ${seed} ${violation ? `breaks the guarantee "${violation.guarantee}"` : 'passes'}.`);
  return violation ? 1 : 0;
}

async function search(count: number, first: number) {
  const startedAt = performance.now();
  const failed: number[] = [];
  let done = 0;
  const report = () => {
    const seconds = (performance.now() - startedAt) / 1_000;
    const rate = (done / seconds).toFixed(1);
    const { user, system } = process.cpuUsage();
    const cost = `${((user + system) / 1_000 / Math.max(1, done)).toFixed(0)} ms of CPU each`;
    console.log(
      `${done} of ${count} seeds in ${seconds.toFixed(0)} s, ${rate} a second, ${cost}, ${failed.length} failed`,
    );
  };
  const threads = Math.min(count, availableParallelism());
  const runWorker = (share: Share) =>
    new Promise((resolve, reject) => {
      const worker = new Worker(new URL(import.meta.url), {
        workerData: share,
        resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
      });
      worker.on('error', reject).on('exit', resolve);
      worker.on('message', ({ seed, failure }: Result) => {
        done++;
        if (failure && failed.push(seed) <= FAILURES_MAX) console.log(`${failure}\n`);
        if (failed.length >= FAILURES_MAX) void worker.terminate();
      });
    });
  const runThread = async (index: number) => {
    const span = SEEDS_PER_WORKER * threads;
    for (let from = first; from < first + count && failed.length < FAILURES_MAX; from += span)
      await runWorker({ first: from + index, end: Math.min(from + span, first + count), stride: threads });
  };

  const progress = setInterval(report, PROGRESS_MS);
  await Promise.all(Array.from({ length: threads }, (_, index) => runThread(index)));
  clearInterval(progress);
  report();
  if (failed.length > 0) console.log(`Failed seeds: ${failed.sort((a, b) => a - b).join(' ')}`);
  return failed.length > 0 ? 1 : 0;
}

async function runShare({ first, end, stride }: Share) {
  // Each abort makes an error with a stack. A replay shows stacks.
  Error.stackTraceLimit = 0;
  for (let seed = first; seed < end; seed += stride) {
    const run = await simulate(seed);
    parentPort!.postMessage({ seed, failure: run.violation && describeFailure(run) } satisfies Result);
  }
}

if (isMainThread) process.exitCode = await main(process.argv.slice(2));
else await runShare(workerData);
