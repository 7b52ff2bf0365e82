import { ignoredReaderMembers } from '../../../api/check-source.js';
import { describeValue } from '../../../api/checks.js';
import type { Source, SourceBatch, SourceContext, SourceReader, Split } from '../../../api/source.js';
import { throwIfPromise } from '../../../api/synchronous.js';
import type { OperatorList } from '../../../storage/snapshot/model.js';
import { invariant, messageOf } from '../../../support/errors.js';
import { isThenable } from '../../../support/promises.js';
import { createSourceBatch } from '../../batch/batch.js';
import type { Barrier } from '../../control/messages.js';
import { toEncodedValue } from '../../values/codec.js';
import { SPLITS_STATE_NAME } from '../../operators/declared-states.js';
import type { Work } from '../../operators/operator.js';
import type { SplitProgress } from '../../operators/split-progress.js';
import { FetchedBatches, type FetchedBatch } from './fetched-batches.js';
import { CommitNotifier } from './commit-notifier.js';
import type { LoadMeter } from '../measure/load-meter.js';
import type { InputReading } from '../measure/reading.js';
import { discoverSplits, type SplitChanges } from './split-discovery.js';
import type { SubtaskCheckpointCoordinator } from '../checkpoints/subtask-checkpoint-coordinator.js';
import type { InputContext, TaskInput } from './task-input.js';

type Batches = Iterator<SourceBatch<unknown, unknown>> | AsyncIterator<SourceBatch<unknown, unknown>>;

interface DiscoveredChanges extends SplitChanges {
  readonly onApplied: () => void;
}

export interface SourceSetup {
  readonly source: Source<unknown>;
  readonly context: SourceContext;
  readonly splits: readonly Split<unknown>[];
  /** Discovery must leave the splits with these ids to other subtasks. */
  readonly splitsElsewhere: readonly string[];
  readonly progress: SplitProgress;
  readonly meter: Pick<LoadMeter, 'claimRead'>;
}

/** Reads a subtask's splits, one batch ahead at most, and starts barriers between two batches. */
export class SourceInput implements TaskInput {
  readonly #setup: SourceSetup;
  readonly #task: InputContext;
  readonly #coordinator: SubtaskCheckpointCoordinator;
  /**
   * The splits are keyed by numbers that never repeat. A position moves only once its records have entered
   * the chain.
   */
  readonly #splits = new Map<number, Split<unknown>>();
  #nextNumber = 0;
  readonly #reading = new Map<number, Batches>();
  readonly #fetched: FetchedBatches;
  readonly #barriers: Barrier[] = [];
  /** The splits from this number on have not been opened. */
  #nextToOpen = 0;
  /** The changes that discovery has found wait here until the task is between two batches. */
  #discovered: DiscoveredChanges | undefined;
  #opening: Promise<void> | undefined;
  #reader: SourceReader<unknown, unknown> | undefined;
  #commitNotifier: CommitNotifier | undefined;
  #ended = false;
  #hasBadBacklog = false;

  constructor(setup: SourceSetup, task: InputContext, coordinator: SubtaskCheckpointCoordinator) {
    this.#setup = setup;
    this.#task = task;
    this.#coordinator = coordinator;
    this.#fetched = new FetchedBatches(setup.progress);
    // A source's own splits replace the single split, 0, that every other task has.
    setup.progress.finish(0);
    setup.progress.expectsMore = setup.source.discovery !== undefined;
    this.#add(setup.splits);
  }

  async open(): Promise<void> {
    const { source, context, splitsElsewhere } = this.#setup;
    await this.#startReading();
    if (!source.discovery) return;
    discoverSplits(source.discovery, context, {
      clock: this.#task.clock,
      splitsElsewhere,
      splits: () => [...this.#splits.values()],
      apply: (changes) =>
        new Promise((onApplied) => {
          this.#discovered = { ...changes, onApplied };
          this.#task.wake();
        }),
    }).catch((error: unknown) => this.#task.fail(error));
  }

  get hasUrgentBarrier(): boolean {
    return this.#barriers.some(({ checkpointId }) => this.#coordinator.isUnaligned(checkpointId));
  }

  get reading(): InputReading {
    const { slowest } = this.#setup.progress;
    const split = slowest === undefined ? undefined : this.#splits.get(slowest)?.id;
    return {
      bytesIn: 0,
      slowestInput: split === undefined ? undefined : { split },
      backlog: this.#backlog(),
    };
  }

  triggerCheckpoint(barrier: Barrier): void {
    this.#barriers.push(barrier);
    this.#task.wake();
  }

  pollBarrier(): Work | undefined {
    const barrier = this.#barriers.shift();
    return barrier && this.#takeSnapshot(barrier);
  }

  poll(): Work | undefined {
    const { progress } = this.#setup;
    if (this.#discovered) return this.#applyChanges(this.#discovered);
    if (!this.#ended && !progress.expectsMore && progress.unfinished.size === 0) {
      this.#ended = true;
      return this.#endInput();
    }
    const fetched = this.#fetched.take();
    return fetched && this.#emit(fetched);
  }

  committed(checkpointId: number): void {
    this.#commitNotifier?.committed(checkpointId);
  }

  async close(): Promise<void> {
    // A failure to open has been reported already.
    await this.#opening?.catch(() => undefined);
    await this.#commitNotifier?.close();
    // The iterators are not awaited, since an async generator ends only after its pending read.
    for (const batches of this.#reading.values()) Promise.resolve(batches.return?.()).catch(() => undefined);
    await this.#reader?.close?.();
  }

  /** The backlog is only displayed, so a hook that fails must not fail the job. */
  #backlog(): number | undefined {
    if (this.#hasBadBacklog) return undefined;
    try {
      const backlog = throwIfPromise(this.#reader?.backlog?.(), 'It', 'Return a count that is at hand.');
      if (backlog === undefined || (Number.isFinite(backlog) && backlog >= 0)) return backlog;
      throw new TypeError(`It returned ${describeValue(backlog)}. Return a count of records, or undefined.`);
    } catch (error) {
      this.#hasBadBacklog = true;
      this.#setup.context.warn(`The source's backlog() is no longer called. ${messageOf(error)}`);
      return undefined;
    }
  }

  *#takeSnapshot(barrier: Barrier): Work {
    if (this.#coordinator.isAborted(barrier.checkpointId)) return;
    if (barrier.afterwards === 'drain') yield* this.#task.head.advance(Infinity);
    this.#coordinator.takeSnapshot(barrier, { splits: this.#snapshotSplits(barrier.checkpointId) });
  }

  #snapshotSplits(checkpointId: number): OperatorList {
    const splits = [...this.#splits.values()];
    this.#commitNotifier?.onSnapshot(checkpointId, splits);
    return { type: 'operator-list', files: [], state: SPLITS_STATE_NAME, items: toEncodedValue(splits) };
  }

  *#endInput(): Work {
    yield* this.#task.head.advance(Infinity);
    this.#task.endInput();
  }

  *#emit({ split, result }: FetchedBatch): Work {
    const { progress } = this.#setup;
    const { id, position } = this.#splitAt(split);
    if (result.done) {
      this.#splits.set(split, { id, position, done: true });
      this.#reading.delete(split);
      progress.finish(split);
      this.#openSplits();
      // The finished split may have been holding the watermark back.
      yield* this.#task.head.advance(-Infinity);
      return;
    }

    const records = result.value?.records;
    if (!Array.isArray(records)) throw new TypeError("A source's read() must yield { records, position }.");
    progress.beginTurn(split);
    this.#task.counters.recordsIn += records.length;
    const { badRecords, placeOf = () => `a record of the split "${id}"` } = result.value;
    yield* this.#task.head.process(createSourceBatch(records, { badRecords, placeOf }));
    this.#splits.set(split, { id, position: result.value.position });
    this.#readNext(split);
  }

  *#applyChanges({ added, removed, onApplied }: DiscoveredChanges): Work {
    this.#discovered = undefined;
    for (const [number, { id }] of this.#splits) {
      if (removed.has(id)) this.#splits.delete(number);
    }
    this.#add(added);
    onApplied();
    this.#startReading().catch((error: unknown) => this.#task.fail(error));
    // The new splits hold the watermark back from here on. A subtask without any split may be idle.
    yield* this.#task.head.advance(-Infinity);
  }

  #add(splits: readonly Split<unknown>[]): void {
    for (const split of splits) {
      if (!split.done) this.#setup.progress.add(this.#nextNumber, split.id);
      this.#splits.set(this.#nextNumber++, split);
    }
  }

  #splitAt(number: number): Split<unknown> {
    const split = this.#splits.get(number);
    invariant(split, 'a split that is being read has been forgotten');
    return split;
  }

  async #startReading(): Promise<void> {
    const { context, progress } = this.#setup;
    if (progress.unfinished.size === 0) return;
    await (this.#opening ??= this.#openReader());
    if (!context.signal.aborted) this.#openSplits();
  }

  async #openReader(): Promise<void> {
    const { source, context } = this.#setup;
    const reader = await source.open(context);
    this.#reader = reader;
    for (const ignored of ignoredReaderMembers(reader, source)) context.warn(ignored);
    if (reader.committed)
      this.#commitNotifier = new CommitNotifier(
        reader.committed.bind(reader),
        context.warn,
        this.#task.clock,
      );
  }

  #openSplits(): void {
    const { source, progress } = this.#setup;
    const atOnce = Math.max(1, source.splitsAtOnce ?? Infinity);
    while (this.#reader && this.#reading.size < atOnce && this.#nextToOpen < this.#nextNumber) {
      const split = this.#nextToOpen++;
      if (!progress.unfinished.has(split)) continue;
      const batches = throwIfPromise(
        this.#reader.read(this.#splitAt(split)),
        "A source's read()",
        'Write it as an async generator: async *read(split) { … }.',
      );
      this.#reading.set(
        split,
        Symbol.asyncIterator in batches ? batches[Symbol.asyncIterator]() : batches[Symbol.iterator](),
      );
      this.#readNext(split);
    }
  }

  #readNext(split: number): void {
    const { awaited } = this.#setup.progress;
    awaited.add(split);
    const onFetched = (result: FetchedBatch['result']): void => {
      awaited.delete(split);
      this.#fetched.add({ split, result });
      this.#task.wake();
    };
    const result = (this.#reading.get(split) as Batches).next();
    if (!isThenable(result)) return onFetched(result);
    result.then(
      (settled) => {
        this.#setup.meter.claimRead();
        onFetched(settled);
      },
      (error: unknown) => this.#task.fail(error),
    );
  }
}
