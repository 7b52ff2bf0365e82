import type { SubtaskContext } from '../../api/connector.js';
import type { Source, SourceBatch, SourceReader, Split } from '../../api/source.js';
import type { OperatorList } from '../../storage/snapshot/model.js';
import { itemAt } from '../../support/lists.js';
import { isThenable } from '../../support/promises.js';
import type { Barrier } from '../control/messages.js';
import { toEncodedValue } from '../exchange/codec.js';
import { SPLITS_STATE_NAME } from '../operators/declared-states.js';
import type { Work } from '../operators/operator.js';
import type { SplitProgress } from '../operators/split-progress.js';
import type { InputHost, TaskInput } from './task-input.js';

type Batches = Iterator<SourceBatch<unknown, unknown>> | AsyncIterator<SourceBatch<unknown, unknown>>;

/** What one read of a split gave. */
interface Arrival {
  readonly split: number;
  readonly result: IteratorResult<SourceBatch<unknown, unknown>>;
}

export interface SourceShare {
  readonly source: Source<unknown>;
  readonly context: SubtaskContext;
  readonly splits: readonly Split<unknown>[];
  readonly progress: SplitProgress;
  readonly onError: (error: unknown) => void;
}

/** Reads a subtask's splits, one batch ahead at most, and starts barriers between two batches. */
export class SourceInput implements TaskInput {
  readonly #share: SourceShare;
  readonly #host: InputHost;
  /** Positions move only once their records have gone into the chain. */
  readonly #splits: Split<unknown>[];
  readonly #unopened: Iterator<number, undefined>;
  readonly #reading = new Map<number, Batches>();
  readonly #arrivals: Arrival[] = [];
  readonly #barriers: Barrier[] = [];
  #reader: SourceReader<unknown, unknown> | undefined;
  #ended = false;

  constructor(share: SourceShare, host: InputHost) {
    this.#share = share;
    this.#host = host;
    this.#splits = [...share.splits];
    share.progress.unfinished.clear();
    share.progress.awaited.clear();
    for (const [index, { done }] of share.splits.entries()) if (!done) share.progress.unfinished.add(index);
    this.#unopened = [...share.progress.unfinished].values();
  }

  async open(): Promise<void> {
    const { source, context, progress } = this.#share;
    if (progress.unfinished.size === 0) return;
    this.#reader = await source.open(context);
    if (context.signal.aborted) return;
    const atOnce = Math.min(Math.max(1, source.splitsAtOnce ?? Infinity), progress.unfinished.size);
    for (let opened = 0; opened < atOnce; opened++) this.#openNextSplit();
  }

  get hasUrgentBarrier(): boolean {
    return this.#barriers.some(({ checkpointId }) => this.#host.isUnaligned(checkpointId));
  }

  trigger(barrier: Barrier): void {
    this.#barriers.push(barrier);
    this.#host.wake();
  }

  pollBarrier(): Work | undefined {
    const barrier = this.#barriers.shift();
    return barrier && this.#start(barrier);
  }

  poll(): Work | undefined {
    if (!this.#ended && this.#share.progress.unfinished.size === 0) {
      this.#ended = true;
      return this.#host.end();
    }
    const { progress } = this.#share;
    const next = this.#arrivals.findIndex(({ split, result }) => result.done || !progress.isAhead(split));
    return next === -1 ? undefined : this.#emit(itemAt(this.#arrivals.splice(next, 1), 0));
  }

  snapshot(): OperatorList {
    return {
      type: 'operator-list',
      files: [],
      state: SPLITS_STATE_NAME,
      items: toEncodedValue(this.#splits),
    };
  }

  async close(): Promise<void> {
    // Not awaited: an async generator ends only after the read that it is waiting for.
    for (const batches of this.#reading.values()) Promise.resolve(batches.return?.()).catch(() => undefined);
    await this.#reader?.close?.();
  }

  *#start(barrier: Barrier): Work {
    if (this.#host.isVoid(barrier.checkpointId)) return;
    if (barrier.afterwards === 'drain') yield* this.#host.head.advance(Infinity);
    this.#host.checkpoint(barrier);
  }

  *#emit({ split, result }: Arrival): Work {
    const { progress } = this.#share;
    const { id, position } = itemAt(this.#splits, split);
    if (result.done) {
      this.#splits[split] = { id, position, done: true };
      this.#reading.delete(split);
      progress.unfinished.delete(split);
      this.#openNextSplit();
      // It may have been the split that held the watermark back.
      yield* this.#host.head.advance(-Infinity);
      return;
    }

    const records = result.value?.records;
    if (!Array.isArray(records)) throw new TypeError("A source's read() must yield { records, position }.");
    progress.beginTurn(split);
    this.#host.counters.recordsIn += records.length;
    if (records.length > 0) yield* this.#host.head.process({ values: records });
    this.#splits[split] = { id, position: result.value.position };
    this.#readNext(split);
  }

  #openNextSplit(): void {
    const split = this.#unopened.next().value;
    if (split === undefined || !this.#reader) return;
    const batches = this.#reader.read(itemAt(this.#splits, split));
    this.#reading.set(
      split,
      Symbol.asyncIterator in batches ? batches[Symbol.asyncIterator]() : batches[Symbol.iterator](),
    );
    this.#readNext(split);
  }

  #readNext(split: number): void {
    const { awaited } = this.#share.progress;
    awaited.add(split);
    const arrive = (result: Arrival['result']): void => {
      awaited.delete(split);
      this.#arrivals.push({ split, result });
      this.#host.wake();
    };
    const result = (this.#reading.get(split) as Batches).next();
    if (isThenable(result)) result.then(arrive, this.#share.onError);
    else arrive(result);
  }
}
