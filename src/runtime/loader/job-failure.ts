import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stackOf, toFailure, type Failure } from '../../support/failure.js';
import { StepError, type FailedStep } from '../operators/step-error.js';
import { OWN_FOLDER_URL } from './own-files.js';

/**
 * Returns a failure that names the step, and the line in the user's file that threw or else the line that
 * added the step.
 */
export function toJobFailure(error: unknown, step?: FailedStep): Failure {
  if (error instanceof StepError) return toJobFailure(error.cause, error.step);

  const failure = toFailure(error);
  const place = userPlaceIn(stackOf(error)) ?? userPlaceIn(step?.origin);
  if (step) {
    const at = place === undefined ? '' : ` at ${place}`;
    return { ...failure, message: `Step "${step.name}" failed${at}: ${failure.message}` };
  }
  return place === undefined ? failure : { ...failure, message: `${place}: ${failure.message}` };
}

/** Returns the step's name and the line that added it, as the beginning of a sentence. */
export function labelOf({ name, origin }: FailedStep): string {
  const place = userPlaceIn(origin);
  return place === undefined ? `Step "${name}"` : `Step "${name}" (${place})`;
}

/**
 * Returns the file, line and column of the first frame in the user's own code or, with `inPackages`, in one
 * of their packages.
 */
export function userPlaceIn(stack: string | undefined, { inPackages = false } = {}): string | undefined {
  const frames = stack?.matchAll(/^ +at (?:async )?(?:[^/]*? \()?((?:file:)?\/.+?):(\d+):(\d+)\)?$/gm) ?? [];
  for (const [, location = '', line, column] of frames) {
    const file = location.startsWith('file:') ? fileURLToPath(location) : location;
    if (file.startsWith(fileURLToPath(OWN_FOLDER_URL))) continue;
    if (!inPackages && file.includes('/node_modules/')) continue;

    const nearby = relative(process.cwd(), file);
    return `${nearby.startsWith('..') ? file : nearby}:${line}:${column}`;
  }
  return undefined;
}
