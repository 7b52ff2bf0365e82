// A job warning reports code that has no effect. Such a job may still compute what its author wants, so it
// runs.
import { callSite } from './call-site.js';

export interface JobWarning {
  readonly message: string;
  /** The stack of the call that the warning is about. */
  readonly origin: string;
}

/** The limit bounds the memory of a process that never takes the warnings. */
const WARNINGS_MAX = 5_000;

// Warnings belong to no particular job, since windows and connectors are often created at the top level of a
// file.
const pending = new Set<JobWarning>();
const untilUsed = new WeakMap<object, JobWarning>();

export function addJobWarning(message: string): JobWarning {
  const warning = { message, origin: callSite() };
  if (pending.size < WARNINGS_MAX) pending.add(warning);
  return warning;
}

/** Warns unless `markUsed` is called for the same object before the warnings are taken. */
export function warnUnlessUsed(value: object, message: string): void {
  markUsed(value);
  untilUsed.set(value, addJobWarning(message));
}

export function markUsed(value: object | undefined): void {
  const warning = value && untilUsed.get(value);
  if (warning) pending.delete(warning);
}

/** Returns and clears the warnings that were added since the last call. */
export function takeJobWarnings(): JobWarning[] {
  const warnings = [...pending];
  pending.clear();
  return warnings;
}
