import { taskKey, type Plan, type TaskId } from '../../../graph/plan.js';
import type { CheckpointShare, CheckpointsView, CheckpointView } from '../../../rest/job-view.js';
import { uploaderIdIn, SHARED_PREFIX } from '../../../storage/layout.js';
import type { FileRef } from '../../../storage/snapshot/file-ref.js';
import type { StepParts } from '../../../storage/snapshot/model.js';
import { sumOf, upTo } from '../../../support/lists.js';
import type { Barrier } from '../../control/messages.js';

/** The newest completed checkpoint, failed checkpoint and savepoint are kept in addition to this many. */
export const CHECKPOINTS_KEPT = 60;
const WAITING_FOR_MAX = 16;

type Bytes = CheckpointView['bytes'];

interface Entry {
  view: CheckpointView;
  /** The tasks that have not acknowledged, by `taskKey`. The map is cleared when the checkpoint ends. */
  readonly unacknowledged: Map<string, TaskId>;
}

interface CheckpointTrigger {
  readonly barrier: Barrier;
  readonly chains: Plan['chains'];
  /** Whether the job's ordinary checkpoints are unaligned. */
  readonly unaligned: boolean;
}

/** The checkpoints that this JobManager has triggered. */
export class CheckpointHistory {
  readonly #counts = { triggered: 0, inProgress: 0, completed: 0, failed: 0, restored: 0 };
  /** The entries are ordered newest first. */
  #entries: Entry[] = [];
  #restoredAt: number | undefined;

  get view(): Pick<CheckpointsView, 'counts' | 'history' | 'restoredAt'> {
    return { counts: { ...this.#counts }, history: this.#entries.map(viewOf), restoredAt: this.#restoredAt };
  }

  begin({ barrier, chains, unaligned }: CheckpointTrigger, now: number): void {
    // Chains are numbered by their heads, and a step comes after its inputs, so upstream ones are first.
    const tasks = chains.flatMap(({ id, parallelism }) =>
      upTo(parallelism).map((subtask) => ({ chain: id, subtask })),
    );
    const kind = kindOf(barrier);
    const view: CheckpointView = {
      id: barrier.checkpointId,
      kind,
      unaligned: unaligned && kind === 'checkpoint',
      status: 'in-progress',
      triggeredAt: now,
      ...emptyShare(tasks.length),
      waitingFor: [],
      chains: chains.map(({ parallelism }) => emptyShare(parallelism)),
    };
    this.#entries.unshift({ view, unacknowledged: new Map(tasks.map((task) => [taskKey(task), task])) });
    this.#counts.triggered++;
    this.#counts.inProgress++;
    this.#prune();
  }

  acknowledge(
    checkpointId: number,
    task: TaskId,
    steps: readonly StepParts[],
    now: number,
    processedBytes = 0,
  ): void {
    const entry = this.#inProgress(checkpointId);
    if (!entry?.unacknowledged.delete(taskKey(task))) return;
    const bytes = bytesOf(checkpointId, steps);
    const chains = entry.view.chains.map((share, id) =>
      id === task.chain ? withAcknowledgement(share, bytes, processedBytes, now) : share,
    );
    entry.view = { ...entry.view, ...withAcknowledgement(entry.view, bytes, processedBytes, now), chains };
  }

  complete(checkpointId: number, { path, size }: { path: string; size: number }, now: number): void {
    const entry = this.#inProgress(checkpointId);
    if (!entry) return;
    const { full, written, inFlight } = entry.view.bytes;
    const bytes = { full: size, written: written + size - full, inFlight };
    this.#counts.completed++;
    this.#end(entry, { status: 'completed', endedAt: now, path, bytes });
  }

  fail(checkpointId: number, message: string, now: number): void {
    if (this.#drop(checkpointId, message, now)) this.#counts.failed++;
  }

  failAll(message: string, now: number): void {
    for (const { view } of this.#entries) this.fail(view.id, message, now);
  }

  /** Ends a checkpoint that a later one has replaced. It is not counted as failed. */
  subsume(checkpointId: number, now: number): void {
    this.#drop(checkpointId, 'A later checkpoint was complete first, and took its place.', now);
  }

  recordRestore(now: number): void {
    this.#counts.restored++;
    this.#restoredAt = now;
  }

  #drop(checkpointId: number, message: string, now: number): boolean {
    const entry = this.#inProgress(checkpointId);
    if (entry) this.#end(entry, { status: 'failed', endedAt: now, failure: { kind: 'runtime', message } });
    return entry !== undefined;
  }

  #end(entry: Entry, changes: Partial<CheckpointView>): void {
    entry.view = { ...viewOf(entry), ...changes };
    entry.unacknowledged.clear();
    this.#counts.inProgress--;
  }

  #inProgress(checkpointId: number): Entry | undefined {
    return this.#entries.find(({ view }) => view.id === checkpointId && view.status === 'in-progress');
  }

  #prune(): void {
    const entries = this.#entries;
    const notable = [
      entries.find(({ view }) => view.status === 'completed'),
      entries.find(({ view }) => view.status === 'failed'),
      entries.find(({ view }) => view.status === 'completed' && view.kind !== 'checkpoint'),
    ];
    this.#entries = entries.filter(
      (entry, index) =>
        index < CHECKPOINTS_KEPT || entry.view.status === 'in-progress' || notable.includes(entry),
    );
  }
}

function viewOf({ view, unacknowledged }: Entry): CheckpointView {
  if (view.status !== 'in-progress') return view;
  return { ...view, waitingFor: [...unacknowledged.values()].slice(0, WAITING_FOR_MAX) };
}

function kindOf({ afterwards, savepoint }: Barrier): CheckpointView['kind'] {
  if (afterwards !== 'continue') return 'stop';
  return savepoint ? 'savepoint' : 'checkpoint';
}

function emptyShare(subtasks: number): CheckpointShare {
  return { subtasks, acknowledged: 0, bytes: { full: 0, written: 0, inFlight: 0 } };
}

function withAcknowledgement(
  { subtasks, acknowledged, bytes, processedBytes = 0 }: CheckpointShare,
  more: Bytes,
  moreProcessed: number,
  now: number,
): CheckpointShare {
  return {
    subtasks,
    acknowledged: acknowledged + 1,
    lastAcknowledgedAt: now,
    processedBytes: processedBytes + moreProcessed || undefined,
    bytes: {
      full: bytes.full + more.full,
      written: bytes.written + more.written,
      inFlight: bytes.inFlight + more.inFlight,
    },
  };
}

function bytesOf(checkpointId: number, steps: readonly StepParts[]): Bytes {
  const parts = steps.flatMap((step) => step.parts);
  const files = parts.flatMap((part): readonly FileRef[] => part.files);
  return {
    full: sizeOf(files),
    written: sizeOf(files.filter((file) => isWrittenBy(checkpointId, file))),
    inFlight: sizeOf(parts.flatMap((part) => (part.type === 'in-flight' ? part.files : []))),
  };
}

function isWrittenBy(checkpointId: number, { scope, name }: FileRef): boolean {
  return scope === 'snapshot' || uploaderIdIn(SHARED_PREFIX + name) === checkpointId;
}

function sizeOf(files: readonly FileRef[]): number {
  return sumOf(files, ({ size }) => size);
}
