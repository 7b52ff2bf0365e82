import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import { keepsUnmatched, type IntervalJoinOperation } from '../../../api/windows/operations.js';
import { detach } from '../../values/copier.js';
import type { EntryRange, EntryTable, KeyedStates, TimerStore } from '../../state/backend.js';
import { rangeAfter } from '../../state/entry-range.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type { Operator, OperatorSetup, Output, RestoredStep, Work } from '../operator.js';
import { checkedEventTime } from './grid.js';
import { lengthOf, RecordLists, type RecordList } from './record-lists.js';
import { WindowEmitter } from './window-emitter.js';
import { STATE } from './states.js';
import { warnOfChangedSettings } from './warnings.js';

const PARTNER_TIMES_PER_READ = 256;

/** `BufferedRecords` holds one side's records of one key and time. Snapshots store these fields by name. */
interface BufferedRecords {
  records: RecordList;
  /**
   * `matched` counts the records that have had a partner. They are the first ones, since a partner pairs with
   * all that are buffered.
   */
  matched: number;
}

interface Side {
  readonly isLeft: boolean;
  readonly buffer: EntryTable;
  /** The timers hold the buffered records' own times, so they stay valid if the bounds change. */
  readonly times: TimerStore;
  /** `fromMs` and `toMs` bound the times of a record's partners, relative to its own time. */
  readonly fromMs: number;
  readonly toMs: number;
  readonly keepsUnmatched: boolean;
  readonly lateOutput: string | undefined;
}

/** A pairing is a record whose pairs have not all been emitted. */
interface Pairing {
  readonly own: Side;
  readonly other: Side;
  readonly key: StoredKey;
  readonly record: unknown;
  readonly time: number;
  /** The range covers the times of the remaining partners. */
  readonly range: EntryRange;
}

export class IntervalJoinOperator implements Operator {
  readonly #operation: IntervalJoinOperation;
  readonly #setup: OperatorSetup;
  readonly #lists: RecordLists;
  readonly #left: Side;
  readonly #right: Side;
  readonly #next: Output;
  readonly #out: WindowEmitter;
  #watermark = -Infinity;
  #unfinished: Pairing | undefined;

  constructor(operation: IntervalJoinOperation, setup: OperatorSetup) {
    this.#operation = operation;
    this.#setup = setup;
    this.#left = sideOf(operation, 'left', setup.keyedStates());
    this.#right = sideOf(operation, 'right', setup.keyedStates());
    this.#next = setup.next;
    this.#out = new WindowEmitter(setup);
    this.#lists = new RecordLists(setup.keyedStates().entryTable(STATE.chunks), () =>
      this.#out.onChunkRead(),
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

  /** Adds records until the output is full, and returns the index at which to continue. */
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

    const buffer = own.buffer.get(key, time) as BufferedRecords | undefined;
    if (buffer) {
      buffer.records = this.#lists.append(key, buffer.records, record);
      if (hasPartner) buffer.matched = lengthOf(buffer.records);
    } else {
      own.buffer.set(key, time, { records: [record], matched: hasPartner ? 1 : 0 });
      own.times.add(key, time);
    }
  }

  /**
   * Emits one turn's worth of pairs, since a record may have more partners than fit in memory. Returns
   * whether it found any.
   */
  #pair(pairing: Pairing): boolean {
    const { own, other, key, record, time, range } = pairing;
    const partners = other.buffer.entries(key, range) as [number, BufferedRecords][];
    this.#unfinished = undefined;
    let timesDone = 0;
    for (const [partnerTime, buffer] of partners) {
      buffer.matched = lengthOf(buffer.records);
      this.#out.time = Math.max(time, partnerTime);
      // The function gets copies, since it may change a record that has further partners.
      for (const partner of this.#lists.read(key, buffer.records)) {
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
        const { records, matched } = side.buffer.get(key, time) as BufferedRecords;
        // The result would be late for every later step if it had the record's own time.
        this.#out.time = time + keptMs;
        for (const record of this.#lists.take(key, records).slice(matched))
          this.#emit(side, key, record, time);
      } else if (this.#lists.hasChunks(key)) {
        this.#lists.drop(key, (side.buffer.get(key, time) as BufferedRecords).records);
      }
      side.buffer.delete(key, time);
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
    buffer: states.entryTable(STATE.joined[name]),
    times: states.timers(STATE.joinedTimes[name]),
    fromMs: isLeft ? lowerMs : -upperMs,
    toMs: isLeft ? upperMs : -lowerMs,
    keepsUnmatched: keepsUnmatched(type, name),
    lateOutput: isLeft ? lateLeft : lateRight,
  };
}
