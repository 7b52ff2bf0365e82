// The one place that names what lies under a job's storage path.

/** A checkpoint id is its epoch followed by nine digits, so no two leaders ever use the same one. */
const IDS_PER_EPOCH = 1_000_000_000;

export function checkpointIdOf(epoch: number, ordinal: number): number {
  return epoch * IDS_PER_EPOCH + ordinal;
}

export function epochOf(checkpointId: number): number {
  return Math.floor(checkpointId / IDS_PER_EPOCH);
}

export function checkpointFolder(checkpointId: number): string {
  return `checkpoints/chk-${checkpointId}`;
}

/** The name, within its snapshot's folder, of one subtask's keyed state for one step. */
export function keyedStateFile(stepId: number, subtask: number): string {
  return `keyed-${stepId}-${subtask}.state`;
}
