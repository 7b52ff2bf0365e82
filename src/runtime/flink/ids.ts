// Flink requires ids of 32 hex digits. These are hashes, so every agent computes the same ones.
import { createHash } from 'node:crypto';

/** The id is known before the run begins, so a new revision's TaskManagers can start ahead of it. */
export function runIdOf(revision: string, number: number): string {
  return idOf(`run ${number} of ${revision}`);
}

export function savepointTriggerOf(runId: string, number: number): string {
  return idOf(`savepoint ${number} of ${runId}`);
}

function idOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
