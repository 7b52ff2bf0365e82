// `stream.print()` needs the print connector, and connectors import the API. The two are joined here, above both.
import { checkName } from './api/checks.js';
import type { Environment, Job } from './api/job.js';
import { warnOfSurplusArguments } from './api/surplus.js';
import { synchronous, type NoPromise } from './api/synchronous.js';
import { printSink } from './connectors/print/print-sink.js';

/**
 * Defines a job, which the job's file exports as its default. `define` only describes the steps, and must not
 * be async. It runs in every process of the job, and must describe the same steps in each.
 *
 * @example
 * export default defineJob('doubles', (env) => {
 *   env.from(sequence({ from: 1, to: 10 })).map((n) => n * 2).print();
 * });
 */
export function defineJob<Then = unknown>(name: string, define: (env: Environment) => NoPromise<Then>): Job {
  warnOfSurplusArguments('defineJob()', arguments, 2);
  checkName(name, "The job's name, the first argument of defineJob(),");
  const advice =
    'Await what the job needs at the top level of its file, and make calls for records in mapAsync().';
  return {
    name,
    define: synchronous(define, 'The second argument of defineJob()', { advice }),
    text: String(define),
    printSink,
  };
}
