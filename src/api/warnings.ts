// What a job's code says to no effect. Such a job may still give the result that its author wants, so it runs.
import { callSite } from './call-site.js';

export interface JobWarning {
  readonly message: string;
  /** The stack of the call that the warning is about. */
  readonly origin: string;
}

/** Bounds the memory of a process that never takes the warnings. */
const WARNINGS_MAX = 5_000;

// These belong to no job, since windows and connectors are often made at the top level of a file.
const pending = new Set<JobWarning>();
const untilUsed = new WeakMap<object, JobWarning>();

export function warnOfJob(message: string): JobWarning {
  const warning = { message, origin: callSite() };
  if (pending.size < WARNINGS_MAX) pending.add(warning);
  return warning;
}

/** Warns unless `noteUse` is called for the same object before the warnings are taken. */
export function warnUnlessUsed(made: object, message: string): void {
  noteUse(made);
  untilUsed.set(made, warnOfJob(message));
}

export function noteUse(made: object | undefined): void {
  const warning = made && untilUsed.get(made);
  if (warning) pending.delete(warning);
}

/** Gives the warnings since the last call. */
export function takeJobWarnings(): JobWarning[] {
  const warnings = [...pending];
  pending.clear();
  return warnings;
}
