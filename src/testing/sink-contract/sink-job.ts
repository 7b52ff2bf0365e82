// A sink job consists only of a sink, and is driven one call at a time. Its subtasks are the runtime's own
// sink operators.
import { randomBytes } from 'node:crypto';
import { Committer } from '../../api/committer.js';
import type { ConnectorContext } from '../../api/connector.js';
import type { Metrics } from '../../api/metrics.js';
import type { Sink } from '../../api/sink.js';
import { createBatch } from '../../runtime/batch/batch.js';
import { fromEncodedValue } from '../../runtime/values/codec.js';
import type { RestoredStep, Work } from '../../runtime/operators/operator.js';
import { SinkOperator } from '../../runtime/operators/sink.js';
import { nextIdBlock } from '../../storage/layout.js';
import { partsOfType } from '../../storage/snapshot/metadata.js';
import type { StatePart } from '../../storage/snapshot/model.js';
import { itemAt } from '../../support/lists.js';

const UID = 'sink-under-test';
const NO_METRICS: Metrics = {
  counter: () => ({ add: () => {} }),
  gauge: () => {},
  histogram: () => ({ observe: () => {} }),
};

export interface SinkJobSetup<T> {
  readonly sink: () => Sink<T>;
  readonly record: (number: number) => T;
  readonly s3: ConnectorContext['s3'];
  readonly stagingPath: string;
}

export interface Checkpoint {
  readonly id: number;
  /** The checkpoint covers the records from 1 to `lastRecord`. */
  readonly lastRecord: number;
  readonly subtasks: readonly StatePart[][];
}

/** A commit holds the arguments of one call of `commit`. */
export interface Commit {
  readonly checkpointId: number;
  readonly pending: readonly unknown[];
}

interface Subtask {
  readonly operator: SinkOperator;
  readonly abortController: AbortController;
}

export class SinkJob<T> {
  readonly #setup: SinkJobSetup<T>;
  readonly #jobId = randomBytes(16).toString('hex');
  /** The committer is created at the first commit of a JobManager's attempt. */
  #committer: Committer | undefined;
  readonly #killedCommitters: Committer[] = [];
  #running: Subtask[] = [];
  /** Killed subtasks get no call at all until `closeKilled`. */
  readonly #killed: Subtask[] = [];
  #parallelism = 1;
  #attempt = 0;
  #checkpointId = nextIdBlock(0);
  #lastRecord = 0;
  #completed: Checkpoint = { id: 0, lastRecord: 0, subtasks: [] };
  #committedThrough = 0;

  constructor(setup: SinkJobSetup<T>) {
    this.#setup = setup;
  }

  /** The last record that a completed checkpoint covers. */
  get lastCovered(): number {
    return this.#completed.lastRecord;
  }

  /**
   * Starts the job as every restore does: it commits the pending output first, and then opens the subtasks.
   */
  async start(parallelism = this.#parallelism): Promise<void> {
    this.#parallelism = parallelism;
    await this.commitDue();
    this.#lastRecord = this.#completed.lastRecord;
    this.#attempt++;
    await allOf(Array.from({ length: parallelism }, (_, subtask) => this.#open(subtask)));
  }

  /** Writes the next record to each of these subtasks. A record's event time is its number, in seconds. */
  async write(subtasks: readonly number[] = [...this.#running.keys()]): Promise<void> {
    await allOf(
      subtasks.map(async (subtask) => {
        const number = ++this.#lastRecord;
        const batch = createBatch([this.#setup.record(number)], [number * 1_000]);
        await runToEnd(itemAt(this.#running, subtask).operator.process(batch));
      }),
    );
  }

  async endInput(): Promise<void> {
    await allOf(this.#running.map(({ operator }) => runToEnd(operator.advance(Infinity))));
  }

  /** Snapshots all subtasks. The checkpoint is lost unless it is passed to `complete`. */
  async prepare(): Promise<Checkpoint> {
    const id = ++this.#checkpointId;
    const subtasks = await allOf(this.#running.map(({ operator }) => operator.snapshot(id)));
    return { id, lastRecord: this.#lastRecord, subtasks };
  }

  complete(checkpoint: Checkpoint): void {
    this.#completed = checkpoint;
  }

  /** Returns the commits that are due, oldest first. They include the output of aborted checkpoints. */
  dueCommits(): Commit[] {
    const parts = partsOfType(this.#completed.subtasks.flat(), 'pending-output');
    return [...new Set(parts.map(({ checkpointId }) => checkpointId))]
      .filter((checkpointId) => checkpointId > this.#committedThrough)
      .sort((a, b) => a - b)
      .map((checkpointId) => ({
        checkpointId,
        pending: parts
          .filter((part) => part.checkpointId === checkpointId)
          .flatMap(({ items }) => fromEncodedValue(items) as unknown[]),
      }));
  }

  /** Calls the sink's `commit` without recording it, so that the commits stay due. */
  async commit(commits: readonly Commit[]): Promise<void> {
    for (const { checkpointId, pending } of commits) {
      this.#committer ??= new Committer(this.#setup.sink() as Sink<unknown>, this.#context());
      await this.#committer.commit(pending, { checkpointId });
    }
  }

  /** Commits what is due and records that, so that those commits are never repeated. */
  async commitDue(): Promise<void> {
    await this.commit(this.dueCommits());
    this.#committedThrough = this.#completed.id;
    for (const { operator } of this.#running) operator.committed(this.#committedThrough);
  }

  killJobManager(): void {
    if (this.#committer) this.#killedCommitters.push(this.#committer);
    this.#committer = undefined;
    this.#checkpointId = nextIdBlock(this.#checkpointId);
  }

  killAll(): void {
    this.#killed.push(...this.#running.splice(0));
    this.killJobManager();
  }

  /**
   * Restarts one subtask while the others keep running. It must have had no record since the last completed
   * checkpoint.
   */
  async replaceSubtask(subtask: number): Promise<void> {
    this.#killed.push(itemAt(this.#running, subtask));
    this.#attempt++;
    await this.#open(subtask);
  }

  /** Closes the subtasks and the committer cleanly, as when another step has failed. */
  async closeSubtasks(): Promise<void> {
    await allOf(this.#running.splice(0).map(close));
    await this.#committer?.close();
    this.#committer = undefined;
  }

  /**
   * Closes the killed subtasks and committers, since a process that was presumed dead may resume. Their
   * errors are ignored.
   */
  async closeKilled(): Promise<void> {
    const committers = this.#killedCommitters.splice(0).map((committer) => committer.close());
    await Promise.allSettled([...this.#killed.splice(0).map(close), ...committers]);
  }

  async #open(subtask: number): Promise<void> {
    const sink = this.#setup.sink() as Sink<unknown>;
    const abortController = new AbortController();
    const context = {
      ...this.#context(),
      subtask,
      attempt: this.#attempt,
      signal: abortController.signal,
      metrics: NO_METRICS,
      stagingPath: this.#setup.stagingPath,
    };
    const counters = { recordsIn: 0, recordsOut: 0, watermark: -Infinity };
    const operator = new SinkOperator(sink, context, counters);
    this.#running[subtask] = { operator, abortController };
    await operator.open(this.#restored(sink, subtask));
  }

  #restored({ states = {} }: Sink<unknown>, subtask: number): RestoredStep {
    const lists = Object.entries(states).map(([name, { kind }]): [string, unknown[]] => {
      const saved = this.#completed.subtasks.map((parts) =>
        partsOfType(parts, 'operator-list')
          .filter(({ state }) => state === name)
          .flatMap(({ items }) => fromEncodedValue(items) as unknown[]),
      );
      if (kind === 'union') return [name, saved.flat()];
      if (saved.length === this.#parallelism) return [name, itemAt(saved, subtask)];
      return [name, saved.flat().filter((_, index) => index % this.#parallelism === subtask)];
    });
    return { states: [], progress: {}, lists: new Map(lists) };
  }

  #context(): ConnectorContext {
    return { jobId: this.#jobId, uid: UID, parallelism: this.#parallelism, s3: this.#setup.s3 };
  }
}

async function runToEnd(work: Work): Promise<void> {
  for (const wait of work) await wait;
}

function close({ operator, abortController }: Subtask): Promise<void> {
  abortController.abort();
  return operator.close();
}

/** Waits for all calls even if one fails, so that no call is still in progress when the sink is closed. */
async function allOf<Result>(calls: readonly Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(calls);
  return Promise.all(calls);
}
