// The diagnosis is the one sentence at the top of the dashboard. The first finding wins, so causes are
// checked before their symptoms.
import type { Diagnosis, Observations, TimeProblem } from '../../../../rest/job-view.js';
import { sumOf } from '../../../../support/lists.js';
import { findBottleneck } from './bottleneck.js';
import { findHeldCheckpoint } from './checkpoint.js';
import { findRestartLoop, findNotRunning } from './state.js';
import { findHeldWatermark } from './watermark.js';
import { ago, idsOf, placesOf, rate, sourcesOf } from './words.js';

export function diagnose(job: Observations): Diagnosis {
  return (
    findNotRunning(job) ??
    findRestartLoop(job) ??
    findHeldCheckpoint(job) ??
    findTimeProblem(job, ['outlier', 'most-late']) ??
    findBottleneck(job) ??
    findHeldWatermark(job) ??
    findTimeProblem(job, ['implausible']) ??
    healthy(job)
  );
}

function healthy(job: Observations): Diagnosis {
  const subtasks = sourcesOf(job).flatMap((source) => source.subtasks);
  const read = sumOf(subtasks, ({ recordsIn }) => recordsIn.perSecond);
  const flow = read > 0 ? `The job keeps up with ${rate(read)}` : 'The job waits for records';
  const { lastCheckpoint } = job.status;
  const saved = lastCheckpoint
    ? `its last checkpoint was ${ago(job, lastCheckpoint.time)} ago`
    : 'its first checkpoint is yet to come';
  return { level: 'ok', topic: 'healthy', sentence: `${flow}, and ${saved}.` };
}

/**
 * Reports event times that cannot be right. The tasks word these findings, since only they see the records.
 * `kinds` is in order of priority, since an outlier explains the late records that follow it.
 */
function findTimeProblem(job: Observations, kinds: readonly TimeProblem['kind'][]): Diagnosis | undefined {
  const places = placesOf(job.chains).filter(({ task }) => task.state === 'running');
  for (const kind of kinds) {
    const place = places.find(({ task }) => task.timeProblem?.kind === kind);
    if (!place?.task.timeProblem) continue;
    return {
      level: 'warning',
      topic: 'watermark',
      sentence: place.task.timeProblem.sentence,
      ...idsOf(place),
    };
  }
  return undefined;
}
