import type { Diagnosis, Observations, TimeProblem } from '../../../../rest/job-view.js';
import { marking, placesOf } from './words.js';

/**
 * Reports event times that cannot be right. The tasks word these findings, since only they see the records.
 * `kinds` is in order of priority, since an outlier explains the late records that follow it.
 */
export function findTimeProblem(
  job: Observations,
  kinds: readonly TimeProblem['kind'][],
): Diagnosis | undefined {
  const places = placesOf(job.chains).filter(({ task }) => task.state === 'running');
  for (const kind of kinds) {
    const place = places.find(({ task }) => task.timeProblem?.kind === kind);
    if (!place?.task.timeProblem) continue;
    return {
      level: 'warning',
      topic: 'watermark',
      sentence: place.task.timeProblem.sentence,
      ...marking(place),
    };
  }
  return undefined;
}
