// A transactional id is `<prefix>-<job id>-<hash of the uid>-<attempt>-<subtask>-<number>`. No two attempts
// share one, so an attempt that was presumed dead cannot affect what its successor writes.
import { createHash } from 'node:crypto';
import type { SubtaskContext } from '../../../api/connector.js';

export type Owner = Pick<SubtaskContext, 'jobId' | 'uid' | 'attempt' | 'subtask' | 'parallelism'>;

export function transactionId(prefix: string, owner: Owner, number: number): string {
  return `${prefix}-${tagOf(owner)}-${owner.attempt}-${owner.subtask}-${number}`;
}

/**
 * Returns the previous attempt that left this id, under any prefix, to this subtask or to one that a
 * scale-down has removed. Returns undefined if the owner is not responsible for the id.
 */
export function attemptThatLeft(id: string, owner: Owner): number | undefined {
  const [, stem = '', attempt, subtask] = /^(.*)-(\d+)-(\d+)-\d+$/.exec(id) ?? [];
  const isLeft =
    Number(attempt) < owner.attempt &&
    Number(subtask) % owner.parallelism === owner.subtask &&
    stem.endsWith(`-${tagOf(owner)}`);
  return isLeft ? Number(attempt) : undefined;
}

function tagOf({ jobId, uid }: Owner): string {
  return `${jobId}-${createHash('sha256').update(uid).digest('hex').slice(0, 12)}`;
}
