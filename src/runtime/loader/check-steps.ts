import { takeJobWarnings } from '../../api/warnings.js';
import type { Plan } from '../../graph/plan.js';
import { declaredStates } from '../operators/declared-states.js';
import { userPlaceIn } from './job-failure.js';

/**
 * Checks each step by running its outer function. Returns all of the job's warnings, each once and with its
 * line.
 */
export function checkSteps({ steps }: Plan): string[] {
  const ofDefinition = takeWithPlaces(undefined);
  const ofSteps = steps.flatMap((step) => {
    declaredStates(step);
    return takeWithPlaces(step.origin);
  });
  return [...new Set([...ofDefinition, ...ofSteps])];
}

function takeWithPlaces(stepOrigin: string | undefined): string[] {
  return takeJobWarnings().map(({ message, origin }) => {
    const place = userPlaceIn(origin) ?? userPlaceIn(stepOrigin);
    return place === undefined ? message : `${place}: ${message}`;
  });
}
