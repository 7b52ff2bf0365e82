import type { AlignedWindows } from '../../../api/windows/assigners.js';
import type { StoredKey } from '../../../graph/keys.js';
import { keepsRecords, type WindowOperation } from '../../../api/windows/operations.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { isCompiling } from '../../../support/generated-code.js';
import { compileFoldLoop, type FoldLoop } from '../../compile/keyed-loops.js';
import { detach } from '../../values/copier.js';
import type { Table, TimeTable } from '../../state/backend.js';
import { Alarm } from '../alarm.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type {
  Operator,
  OperatorSetup,
  Output,
  RestoredStep,
  StepCounters,
  TaskServices,
  Work,
} from '../operator.js';
import { checkedEventTime, firstWindowAfter, NO_SLICE, sliceAt, type Slice } from './grid.js';
import { Lateness } from './lateness.js';
import { migrateTimes, migrateWindows, forStoredWindow, type ContentsMigration } from './migrate.js';
import { WindowEmitter } from './window-emitter.js';
import { Slices } from './slices.js';
import { isSliced, STATE } from './states.js';
import { warnOfChangedSettings } from './warnings.js';
import { accumulated, WindowFunction, type StoredWindow } from './window-function.js';

/**
 * This operator runs tumbling and sliding windows with the default trigger. All keys of a window fire
 * together, without timers.
 */
export class AlignedWindowOperator implements Operator {
  readonly #operation: WindowOperation;
  readonly #windows: AlignedWindows;
  readonly #setup: OperatorSetup;
  readonly #task: TaskServices;
  readonly #counters: StepCounters;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #out: WindowEmitter;
  readonly #function: WindowFunction;
  /** `#open` holds, by window start, the accumulators that wait for the window's end. */
  readonly #open: TimeTable;
  /** `#ended` holds, by window start, the windows that are kept for late records. */
  readonly #ended: TimeTable | undefined;
  readonly #slices: Slices | undefined;
  readonly #lateness: Lateness;
  /** The compiled loop takes the records that are on time and belong to one window. */
  readonly #foldLoop: FoldLoop | undefined;
  #watermark = -Infinity;
  #hasEnded = false;
  /** `#counts` is set if the current batch holds accumulators instead of records. */
  #counts: Batch['counts'];

  constructor(operation: WindowOperation, windows: AlignedWindows, setup: OperatorSetup) {
    const { task, next, keyedStates } = setup;
    this.#operation = operation;
    this.#windows = windows;
    this.#setup = setup;
    this.#task = task;
    this.#counters = setup.counters;
    this.#next = next;
    this.#out = new WindowEmitter(setup);
    this.#function = new WindowFunction(operation, this.#out, keyedStates());
    this.#lateness = new Lateness(operation.latenessMs);
    this.#open = keyedStates().timeTable(STATE.windows);
    if (operation.latenessMs > 0) this.#ended = keyedStates().timeTable(STATE.ended);
    if (isSliced(operation)) this.#slices = new Slices(windows, this.#function, keyedStates());
    const isPlainFold =
      !keepsRecords(operation) && operation.input !== 'joined' && !this.#slices && !this.#ended;
    if (isCompiling() && isPlainFold && windows.time === 'event')
      this.#foldLoop = compileFoldLoop(
        `The fold of step ${setup.step.id} (${setup.step.name})`,
        operation.fold,
        accumulated,
      );
    // Records may still arrive in a window's last millisecond, so that millisecond must be over.
    this.#alarm = new Alarm(task, () => this.#fireUpTo(task.now() - 1));
  }

  get progress(): SubtaskProgress {
    return this.#lateness.progressAt(this.#watermark);
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    this.#lateness.restore(restored);
    warnOfChangedSettings(this.#operation, restored, this.#setup);
    await migrateWindows(
      { operation: this.#operation, function: this.#function, scan: (migration) => this.#migrate(migration) },
      restored,
      this.#setup,
    );
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    const records = this.#function.recordsOf(batch);
    this.#counts = batch.counts;
    for (let index = 0; index < records.length;) {
      index = this.#addRecords(records, batch, index);
      this.#setAlarm();
      yield* this.#out.flush();
      yield;
    }
  }

  *advance(watermark: number): Work {
    this.#hasEnded = watermark === Infinity;
    if (this.#windows.time === 'event') {
      this.#watermark = watermark;
      yield* this.#fireUpTo(watermark);
      yield* this.#expire();
    }
    yield* this.#next.advance(watermark);
  }

  close(): Promise<void> {
    return this.#out.close(this.#hasEnded);
  }

  *#migrate(migration: ContentsMigration): Generator<number> {
    yield* migrateTimes(this.#open, migration);
    if (this.#ended) yield* migrateTimes(this.#ended, forStoredWindow(migration));
    if (this.#slices) yield* this.#slices.migrate(migration);
  }

  /**
   * Adds records until the output is full or a turn's work is done, and returns the index at which to
   * continue.
   */
  #addRecords(records: readonly unknown[], batch: Batch, index: number): number {
    const { times, keys } = batch;
    const windows = this.#windows;
    const eventTimes = windows.time === 'event' ? (times ?? []) : undefined;
    const now = this.#task.now();
    const windowsPerRecord = this.#slices ? 1 : Math.ceil(windows.sizeMs / windows.slideMs);
    const stop = Math.min(records.length, index + Math.ceil((16 * BATCH_RECORDS) / windowsPerRecord));
    // Consecutive records usually share a slice.
    let slice = NO_SLICE;
    let firstOpen = Number.NaN;
    let lastTable: Table | undefined;

    for (; index < stop; index++) {
      const time = eventTimes ? (eventTimes[index] as number) : now;
      if (!(time >= slice.start && time < slice.end)) {
        slice = sliceAt(windows, checkedEventTime(time));
        firstOpen = firstWindowAfter(windows, slice, this.#watermark);
        lastTable = undefined;
      }
      const key = (keys as StoredKey[])[index] as StoredKey;
      const record = records[index];
      if (time < this.#watermark + 1) {
        if (this.#out.isFull) break;
        if (!this.#counts) this.#addLate(key, record, time, slice, firstOpen);
        else if (firstOpen > slice.last) this.#counters.lateRecords += this.#counts[index] as number;
      }
      if (firstOpen > slice.last) continue;
      if (this.#slices) {
        this.#addToSlice(this.#slices, key, record, slice, firstOpen);
        continue;
      }
      if (firstOpen < slice.last) this.#addCopies(key, record, firstOpen, slice.last);
      this.#addTo((lastTable ??= this.#open.at(slice.last)), slice.last, key, record);
      if (this.#foldLoop && firstOpen === slice.last) {
        const span = { table: lastTable, from: Math.max(slice.start, this.#watermark + 1), upTo: slice.end };
        index = this.#foldLoop(batch, index + 1, stop, span) - 1;
      }
    }
    return index;
  }

  #addTo(table: Table, start: number, key: StoredKey, record: unknown): void {
    let before = table.get(key);
    if (before === undefined && this.#ended) before = this.#reopen(key, start);
    table.set(key, this.#folded(key, before, record));
  }

  /**
   * Takes the contents of an ended window. A restore may set the watermark back, which opens such a window
   * again.
   */
  #reopen(key: StoredKey, start: number): unknown {
    const stored = this.#endedWindow(key, start);
    const contents = stored?.contents;
    if (stored) stored.contents = undefined;
    return contents;
  }

  #folded(key: StoredKey, contents: unknown, record: unknown): unknown {
    if (this.#counts) return this.#function.merge(key, contents, record);
    return this.#function.add(key, contents, record, Number.NaN);
  }

  /** Adds a copy of the record to each window that starts from `from`, inclusive, to `upTo`, exclusive. */
  #addCopies(key: StoredKey, record: unknown, from: number, upTo: number): void {
    for (let start = from; start < upTo; start += this.#windows.slideMs) {
      this.#addTo(this.#open.at(start), start, key, detach(record));
    }
  }

  #addToSlice(slices: Slices, key: StoredKey, record: unknown, slice: Slice, firstOpen: number): void {
    const accumulator = slices.get(key, slice.start);
    // Only after a restore can the slice have moved past windows that are open.
    if (accumulator && accumulator.nextWindow > firstOpen)
      this.#addCopies(key, record, firstOpen, accumulator.nextWindow);
    const contents = this.#folded(key, accumulator?.contents, record);
    if (accumulator) accumulator.contents = contents;
    else slices.begin(key, slice.start, { nextWindow: firstOpen, contents });
  }

  /** Fires each of the record's windows that has ended but has not expired. */
  #addLate(key: StoredKey, record: unknown, time: number, slice: Slice, firstOpen: number): void {
    const expiredUpTo = this.#lateness.expiredUpTo(this.#watermark);
    const firstUnexpired = firstWindowAfter(this.#windows, slice, expiredUpTo);
    if (firstUnexpired > slice.last && Math.floor(time) <= expiredUpTo) {
      this.#out.late(record, time, this.#operation.lateOutput);
    }
    for (
      let start = firstUnexpired;
      start < firstOpen && start <= slice.last;
      start += this.#windows.slideMs
    ) {
      const before = this.#endedWindow(key, start);
      const contents = this.#function.add(key, before?.contents, detach(record), time);
      this.#fire(key, start, { contents, state: before?.state }, 'late');
    }
  }

  *#fireUpTo(time: number): Work {
    const { sizeMs } = this.#windows;
    let fired = 0;
    for (
      let start = this.#earliest();
      start + sizeMs - 1 <= time && start < Infinity;
      start = this.#earliest()
    ) {
      for (const [key, contents] of this.#contentsOf(start)) {
        const before = this.#endedWindow(key, start);
        this.#fire(key, start, { contents, state: before?.state }, before ? 'late' : 'on-time');
        if (this.#out.isFull) yield* this.#out.flush();
        if (++fired % BATCH_RECORDS === 0) yield;
      }
    }
    yield* this.#out.flush();
    this.#setAlarm();
  }

  /** Removes and returns the window's accumulators. */
  #contentsOf(start: number): Iterable<[StoredKey, unknown]> {
    return this.#slices?.due.has(start) ? this.#merged(this.#slices, start) : this.#open.drain(start);
  }

  *#merged(slices: Slices, start: number): Generator<[StoredKey, unknown]> {
    for (const [key] of slices.due.drain(start)) {
      let contents = this.#open.has(start) ? this.#open.at(start).get(key) : undefined;
      if (contents === undefined) contents = this.#endedWindow(key, start)?.contents;
      else this.#open.at(start).delete(key);
      yield [key, slices.take(key, start, contents)];
    }
  }

  #fire(key: StoredKey, start: number, stored: StoredWindow, firing: 'on-time' | 'late'): void {
    const end = start + this.#windows.sizeMs;
    const keepsContents = this.#ended !== undefined && !this.#hasExpired(start);
    this.#out.time = end - 1;
    this.#function.fire(key, stored, this.#function.infoOf(key, start, end, firing), keepsContents);
    if (keepsContents) this.#ended.at(start).set(key, stored);
  }

  *#expire(): Work {
    const ended = this.#ended;
    if (!ended) return;
    let dropped = 0;
    for (
      let start = ended.earliest();
      start !== undefined && this.#hasExpired(start);
      start = ended.earliest()
    ) {
      for (const [key, stored] of ended.drain(start)) {
        this.#function.purge(key, stored as StoredWindow);
        if (++dropped % BATCH_RECORDS === 0) yield;
      }
    }
  }

  #hasExpired(start: number): boolean {
    return start + this.#windows.sizeMs - 1 <= this.#lateness.expiredUpTo(this.#watermark);
  }

  #endedWindow(key: StoredKey, start: number): StoredWindow | undefined {
    return this.#ended?.has(start) ? (this.#ended.at(start).get(key) as StoredWindow | undefined) : undefined;
  }

  /** Returns the start of the next window to fire, or Infinity. */
  #earliest(): number {
    return Math.min(this.#open.earliest() ?? Infinity, this.#slices?.due.earliest() ?? Infinity);
  }

  #setAlarm(): void {
    if (this.#windows.time === 'processing') this.#alarm.wakeBy(this.#earliest() + this.#windows.sizeMs);
  }
}
