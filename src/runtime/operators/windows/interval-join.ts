import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import { keepsUnmatched, type IntervalJoinOperation } from '../../../api/windowing-operations.js';
import { detach } from '../../values/copier.js';
import type { EntryRange, EntryTable, KeyedStates, TimerStore } from '../../state/backend.js';
import { rangeAfter } from '../../state/entry-range.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type { Operator, OperatorSetup, Output, RestoredStep, Work } from '../operator.js';
import { checkedEventTime } from './grid.js';
import { lengthOf, RecordLists, type RecordList } from './record-lists.js';
import { Results } from './results.js';
import { STATE } from './states.js';
import { warnOfChangedSettings } from './warnings.js';

const PARTNER_TIMES_PER_READ = 256;

/** One side's records of one key and time. Snapshots store these fields by name. */
interface Waiting {
  records: RecordList;
  /** How many have had a partner. These are the first, as a partner pairs with all that are there. */
  matched: number;
}

interface Side {
  readonly isLeft: boolean;
  readonly waiting: EntryTable;
  /** The times of the waiting records themselves, so they mean the same under other bounds. */
  readonly times: TimerStore;
  /** Where the partners of a record lie, from its own time. */
  readonly fromMs: number;
  readonly toMs: number;
  readonly keepsUnmatched: boolean;
  readonly lateOutput: string | undefined;
}

/** A record whose partners have not all been emitted. */
interface Pairing {
  readonly own: Side;
  readonly other: Side;
  readonly key: StoredKey;
  readonly record: unknown;
  readonly time: number;
  /** The times of the partners that are left. */
  readonly range: EntryRange;
}

export class IntervalJoinOperator implements Operator {
  readonly #operation: IntervalJoinOperation;
  readonly #setup: OperatorSetup;
  readonly #lists: RecordLists;
  readonly #left: Side;
  readonly #right: Side;
  readonly #next: Output;
  readonly #out: Results;
  #watermark = -Infinity;
  #unfinished: Pairing | undefined;

  constructor(operation: IntervalJoinOperation, setup: OperatorSetup) {
    this.#operation = operation;
    this.#setup = setup;
    this.#left = sideOf(operation, 'left', setup.keyedStates());
    this.#right = sideOf(operation, 'right', setup.keyedStates());
    this.#next = setup.next;
    this.#out = new Results(setup);
    this.#lists = new RecordLists(setup.keyedStates().entryTable(STATE.chunks), () =>
      this.#out.noteChunkRead(),
    );
  }

  open(restored: RestoredStep | undefined): void {
    warnOfChangedSettings(this.#operation, restored, this.#setup);
  }

  *process(batch: Batch): Work {
    for (let index = 0; index < batch.values.length || this.#unfinished;) {
      if (this.#unfinished) this.#pair(this.#unfinished);
      else index = this.#addRecords(batch, index);
      yield* this.#out.flush();
      yield;
    }
  }

  *advance(watermark: number): Work {
    this.#watermark = watermark;
    yield* this.#expire(this.#left);
    yield* this.#expire(this.#right);
    yield* this.#out.flush();
    yield* this.#next.advance(watermark);
  }

  /** Stops early when the output is full, and gives the index to go on from. */
  #addRecords({ values, times, keys, second }: Batch, index: number): number {
    const [own, other] = second ? [this.#right, this.#left] : [this.#left, this.#right];
    for (; index < values.length && !this.#out.isFull && !this.#unfinished; index++) {
      const time = checkedEventTime(times?.[index]);
      if (time < this.#watermark) this.#out.late(values[index], time, own.lateOutput);
      else this.#add(own, other, (keys as StoredKey[])[index] as StoredKey, values[index], time);
    }
    return index;
  }

  #add(own: Side, other: Side, key: StoredKey, record: unknown, time: number): void {
    const range = { from: time + own.fromMs, to: time + own.toMs, limit: PARTNER_TIMES_PER_READ };
    const hasPartner = this.#pair({ own, other, key, record, time, range });

    const waiting = own.waiting.get(key, time) as Waiting | undefined;
    if (waiting) {
      waiting.records = this.#lists.append(key, waiting.records, record);
      if (hasPartner) waiting.matched = lengthOf(waiting.records);
    } else {
      own.waiting.set(key, time, { records: [record], matched: hasPartner ? 1 : 0 });
      own.times.add(key, time);
    }
  }

  /** Emits a turn's worth of pairs, since one record may have more partners than fit in memory. Gives whether it found any. */
  #pair(pairing: Pairing): boolean {
    const { own, other, key, record, time, range } = pairing;
    const partners = other.waiting.entries(key, range) as [number, Waiting][];
    this.#unfinished = undefined;
    let timesDone = 0;
    for (const [partnerTime, waiting] of partners) {
      waiting.matched = lengthOf(waiting.records);
      this.#out.time = Math.max(time, partnerTime);
      // The function gets copies, since it may change a record that has further partners.
      for (const partner of this.#lists.read(key, waiting.records)) {
        this.#emit(own, key, detach(record), time, detach(partner), partnerTime);
      }
      if (++timesDone < PARTNER_TIMES_PER_READ && !this.#out.isFull) continue;
      this.#unfinished = { ...pairing, range: rangeAfter(range, partnerTime) };
      break;
    }
    return partners.length > 0;
  }

  *#expire(side: Side): Work {
    const keptMs = Math.max(side.toMs, 0);
    let expired = 0;
    for (const { key, time } of side.times.takeDue(this.#watermark - keptMs)) {
      if (side.keepsUnmatched) {
        const { records, matched } = side.waiting.get(key, time) as Waiting;
        // With the record's own time, the row would be late for every later step.
        this.#out.time = time + keptMs;
        for (const record of this.#lists.take(key, records).slice(matched))
          this.#emit(side, key, record, time);
      } else if (this.#lists.hasChunks(key)) {
        this.#lists.drop(key, (side.waiting.get(key, time) as Waiting).records);
      }
      side.waiting.delete(key, time);
      if (this.#out.isFull) yield* this.#out.flush();
      if (++expired % BATCH_RECORDS === 0) yield;
    }
  }

  #emit(
    side: Side,
    stored: StoredKey,
    own: unknown,
    time: number,
    partner?: unknown,
    partnerTime?: number,
  ): void {
    const { join } = this.#operation;
    const key = toUserKey(stored);
    if (side.isLeft) this.#out.add(join(own, partner, { key, leftTime: time, rightTime: partnerTime }));
    else this.#out.add(join(partner, own, { key, leftTime: partnerTime, rightTime: time }));
  }
}

function sideOf(operation: IntervalJoinOperation, name: 'left' | 'right', states: KeyedStates): Side {
  const { type, lowerMs, upperMs, lateLeft, lateRight } = operation;
  const isLeft = name === 'left';
  return {
    isLeft,
    waiting: states.entryTable(STATE.joined[name]),
    times: states.timers(STATE.joinedTimes[name]),
    fromMs: isLeft ? lowerMs : -upperMs,
    toMs: isLeft ? upperMs : -lowerMs,
    keepsUnmatched: keepsUnmatched(type, name),
    lateOutput: isLeft ? lateLeft : lateRight,
  };
}
