// Markers record in a table which checkpoints it holds. All of them are set in the commit that adds the data.
//
// A job id and a checkpoint id do not identify a commit: a job that runs from an older copy of the storage
// path uses the same ids for other rows. The table therefore also records writers. A writer is one attempt of
// one subtask, with a random id, and its checkpoints are committed in order.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { ConnectorContext } from '../../api/connector.js';
import type { CommitContext } from '../../api/sink.js';
import type { PendingManifest } from './pending.js';
import type { Snapshot } from './table/metadata.js';
import type { Table } from './table/table.js';

type SinkId = Pick<ConnectorContext, 'jobId' | 'uid'>;

export interface Commit extends Pick<CommitContext, 'jobId' | 'uid' | 'checkpointId'> {
  readonly manifests: readonly PendingManifest[];
}

const JOB_ID = 'streamjob.job-id';
const UID = 'streamjob.uid';
const CHECKPOINT_ID = 'streamjob.checkpoint-id';
export const COMMIT_ID = 'streamjob.commit-id';
const COMMIT_ID_DIGITS = 32;
/** The property stays well below the 4,000 characters that a Hive metastore allows. */
const WRITERS_MAX = 32;

const WRITER_LOG = z.object({
  /**
   * The writer log is stale if `through` differs from the marker property, which a user or release 0.1.0 has
   * then set.
   */
  through: z.int(),
  /** The writer log accounts for every commit with a higher sequence number than `completeAfter`. */
  completeAfter: z.int(),
  /**
   * `writers` holds each writer's id with the checkpoint id and sequence number of its last commit, oldest
   * first.
   */
  writers: z.array(z.tuple([z.string(), z.int(), z.int()])),
});
type WriterLog = z.infer<typeof WRITER_LOG>;

export function summaryMarker(commit: Commit): Record<string, string> {
  const { jobId, uid, checkpointId } = commit;
  return {
    [JOB_ID]: jobId,
    [UID]: uid,
    [CHECKPOINT_ID]: String(checkpointId),
    [COMMIT_ID]: commitIdOf(commit),
  };
}

/** The id stands for the commit's content, since each manifest has a random name. */
export function commitIdOf({ manifests }: Commit): string {
  const paths = manifests.map(({ path }) => path).sort();
  return createHash('sha256').update(paths.join('\n')).digest('hex').slice(0, COMMIT_ID_DIGITS);
}

/**
 * Returns the id of the checkpoint that a snapshot committed, or undefined if this sink did not write the
 * snapshot.
 */
export function checkpointOf({ summary }: Snapshot, { jobId, uid }: SinkId): number | undefined {
  return summary[JOB_ID] === jobId && summary[UID] === uid ? Number(summary[CHECKPOINT_ID]) : undefined;
}

export function markerProperty({ jobId, uid }: SinkId): string {
  return `streamjob.committed.${jobId}.${uid}`;
}

/** A user sets this property to skip pending rows that cannot be committed. */
export function skipProperty({ jobId, uid }: SinkId): string {
  return `streamjob.skip.${jobId}.${uid}`;
}

function writersProperty({ jobId, uid }: SinkId): string {
  return `streamjob.writers.${jobId}.${uid}`;
}

/** Returns the highest checkpoint id that this sink has committed, from any copy of its storage path. */
export function committedThrough(table: Table, sink: SinkId): number | undefined {
  const name = markerProperty(sink);
  const text = table.property(name);
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw table.unusable(`its property ${name} is "${text}", but must be the id of a checkpoint.`);
}

/** Returns whether the table's properties show the commit as applied, or undefined if they cannot tell. */
export function isMarkedCommitted(table: Table, commit: Commit): boolean | undefined {
  const through = committedThrough(table, commit);
  if (through !== undefined && through < commit.checkpointId) return false;

  const log = readWriterLog(table, commit);
  const writerId = writerOf(commit);
  if (!log || writerId === undefined) return undefined;
  const [, lastCheckpointId] = log.writers.find(([id]) => id === writerId) ?? [];
  if (lastCheckpointId !== undefined) return lastCheckpointId >= commit.checkpointId;
  return preparedAfter(commit) >= log.completeAfter ? false : undefined;
}

/** Returns the table properties to set together with the commit's snapshot. */
export function markerProperties(table: Table, commit: Commit): Record<string, string> {
  const through = Math.max(committedThrough(table, commit) ?? 0, commit.checkpointId);
  const before = readWriterLog(table, commit) ?? { completeAfter: table.lastSequence, writers: [] };
  const writerId = writerOf(commit);
  const writers = before.writers.filter(([id]) => id !== writerId);
  if (writerId !== undefined) writers.push([writerId, commit.checkpointId, table.lastSequence + 1]);

  const [, , forgottenSequence = 0] = writers.at(-WRITERS_MAX - 1) ?? [];
  const completeAfter = Math.max(before.completeAfter, forgottenSequence);
  const log: WriterLog = { through, completeAfter, writers: writers.slice(-WRITERS_MAX) };
  return { [markerProperty(commit)]: String(through), [writersProperty(commit)]: JSON.stringify(log) };
}

/** Returns a sequence number that is lower than that of any snapshot which holds the commit. */
export function preparedAfter({ manifests }: Commit): number {
  return Math.max(...manifests.map(({ afterSequence }) => afterSequence));
}

/** A commit is atomic, so one of its writers stands for all. */
function writerOf({ manifests }: Commit): string | undefined {
  return manifests.flatMap(({ writerId }) => writerId ?? []).sort()[0];
}

function readWriterLog(table: Table, sink: SinkId): WriterLog | undefined {
  const name = writersProperty(sink);
  const text = table.property(name);
  if (text === undefined) return undefined;
  let log: WriterLog;
  try {
    log = WRITER_LOG.parse(JSON.parse(text));
  } catch {
    throw table.unusable(`its property ${name} is not as the sink wrote it. Remove the property.`);
  }
  return log.through === committedThrough(table, sink) ? log : undefined;
}
