// The diagnosis is the one sentence at the top of the dashboard. The first finding wins, so causes are
// checked before their symptoms.
import type { Diagnosis, Observations } from '../../../../rest/job-view.js';
import { sumOf } from '../../../../support/lists.js';
import { findBottleneck } from './bottleneck.js';
import { findHeldCheckpoint } from './checkpoint.js';
import { findTimeProblem } from './event-time.js';
import { findRestartLoop, findStandstill } from './state.js';
import { findHeldWatermark } from './watermark.js';
import { ago, rate, sourcesOf } from './words.js';

export function diagnose(job: Observations): Diagnosis {
  return (
    findStandstill(job) ??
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
