import { toFailure, type Failure } from '../../support/failure.js';

const EXCEPTION_LINE =
  /^(?:Caused by: |Exception in thread "[^"]*" )?((?:[\w$]+\.)+[\w$]*(?:Exception|Error)\b.*)$/gm;
/** Matches Flink's errors for a lost or missing TaskManager, which are not the fault of the job's code. */
const LOST_TASK_MANAGER =
  /RemoteTransportException|NoResourceAvailableException|Heartbeat of TaskManager|is no longer reachable|TaskExecutor is shutting down|Disconnect from JobManager|TaskManager is shutting down/;

/**
 * Converts a Java stack trace, or output that ends with one, to a Failure whose message is the root cause.
 */
export function failureOf(trace: string, task?: string | null): Failure {
  const cause = [...trace.matchAll(EXCEPTION_LINE)].at(-1)?.[1] ?? trace.trim().split('\n').at(-1);
  const error = Object.assign(new Error(task ? `${task}: ${cause}` : cause), { stack: trace });
  return { ...toFailure(error), lostWorker: LOST_TASK_MANAGER.test(trace) || undefined };
}
