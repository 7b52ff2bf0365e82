// A sink removes the leftovers of earlier attempts when it is opened. No sink is opened after the job's last
// attempt, so the JobManager calls `cleanUp` instead.
import { STAGING_FOLDER } from '../../storage/layout.js';
import { isSettled } from '../../storage/log/queries.js';
import { toJobFailure } from '../loader/job-failure.js';
import { runAs } from '../operators/code-origin.js';
import { contextOf } from './connector-calls.js';
import type { RunContext } from './term.js';

/** Cleans up the sinks of a job whose outcome is in the log. Never rejects. */
export async function cleanUpSinks(term: RunContext): Promise<void> {
  const { log, job, store, logger, signal } = term;
  // Output that a completed checkpoint has not committed would be mistaken for a leftover.
  if (!isSettled(log.state)) return;
  // An attempt has the number of the record that began it, so a successor's attempts are higher.
  const ending = { lastAttempt: log.newest.number, stagingPath: store.pathOf(STAGING_FOLDER), signal };
  const cleanings = job.plan.steps.map(async (step) => {
    if (step.operation.kind !== 'sink') return;
    const { sink } = step.operation;
    try {
      await runAs(step, async () => sink.cleanUp?.({ ...contextOf(term, step), ...ending }));
    } catch (error) {
      // A job that has failed has most likely reported the same error already.
      const level = log.state.outcome === 'failed' || signal.aborted ? 'debug' : 'warn';
      logger[level](`While cleaning up: ${toJobFailure(error, step).message}`);
    }
  });
  await Promise.all(cleanings);
}
