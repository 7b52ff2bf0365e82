// A sink removes what earlier attempts have left when it is opened. After the job's last attempt, this does.
import { STAGING_FOLDER } from '../../storage/layout.js';
import { isSettled } from '../../storage/log/queries.js';
import { toJobFailure } from '../loader/job-failure.js';
import { runAs } from '../operators/code-origin.js';
import { contextOf } from './connector-calls.js';
import type { RunContext } from './term.js';

/** For a job whose outcome is in the log. It never rejects. */
export async function cleanUpSinks(term: RunContext): Promise<void> {
  const { log, job, store, logger, signal } = term;
  // Output that a completed checkpoint has not committed looks like a leftover.
  if (!isSettled(log.state)) return;
  // An attempt has the number of the record that began it, so those of a successor are higher.
  const ending = { lastAttempt: log.newest.number, stagingPath: store.pathOf(STAGING_FOLDER), signal };
  const cleanings = job.plan.steps.map(async (step) => {
    if (step.operation.kind !== 'sink') return;
    const { sink } = step.operation;
    try {
      await runAs(step, async () => sink.cleanUp?.({ ...contextOf(term, step), ...ending }));
    } catch (error) {
      // A job that has failed has most likely reported the same trouble already.
      const level = log.state.outcome === 'failed' || signal.aborted ? 'debug' : 'warn';
      logger[level](`While cleaning up: ${toJobFailure(error, step).message}`);
    }
  });
  await Promise.all(cleanings);
}
