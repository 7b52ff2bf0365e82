import type { Key } from '../../api/process.js';
import type { WindowAssigner } from '../../api/windows.js';
import type { WindowFold, WindowOperation } from '../../graph/graph.js';
import type { KeyedState } from '../state/cut.js';
import type { KeyedTable } from '../state/keyed-table.js';
import { WindowState } from '../state/window-state.js';
import { Alarm } from './alarm.js';
import { Emitter } from './emitter.js';
import {
  BATCH_RECORDS,
  type Batch,
  type Operator,
  type Output,
  type TaskServices,
  type Work,
} from './operator.js';

export const WINDOW_STATE_NAME = 'windows';

export class WindowOperator implements Operator {
  readonly keyedStates: readonly KeyedState[];
  readonly #assigner: WindowAssigner;
  readonly #fold: WindowFold;
  readonly #task: TaskServices;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #windows = new WindowState(WINDOW_STATE_NAME);
  readonly #out = new Emitter();
  #watermark = -Infinity;

  constructor({ assigner, fold }: WindowOperation, task: TaskServices, next: Output) {
    this.keyedStates = [this.#windows];
    this.#assigner = assigner;
    this.#fold = fold;
    this.#task = task;
    this.#next = next;
    // A window's last millisecond may still bring records, so it has to be over.
    this.#alarm = new Alarm(task, () => this.#fireUpTo(Date.now() - 1));
  }

  open(): void {
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    this.#add(batch);
    this.#setAlarm();
    yield;
  }

  *advance(watermark: number): Work {
    if (this.#assigner.time === 'event') {
      this.#watermark = watermark;
      yield* this.#fireUpTo(watermark);
    }
    yield* this.#next.advance(watermark);
  }

  #add({ values, times, keys }: Batch): void {
    const { sizeMs } = this.#assigner;
    const { first, add } = this.#fold;
    const eventTimes = this.#assigner.time === 'event' ? (times ?? []) : undefined;
    const now = Date.now();
    // Neighbours mostly share a window. A late one has no table.
    let start = Number.NaN;
    let table: KeyedTable | undefined;

    for (let index = 0; index < values.length; index++) {
      const time = eventTimes ? (eventTimes[index] as number) : now;
      if (!(time >= start && time < start + sizeMs)) {
        start = this.#startOf(time);
        table = start + sizeMs - 1 > this.#watermark ? this.#windows.tableFor(start) : undefined;
      }
      if (table === undefined) {
        this.#task.counters.lateRecords++;
        continue;
      }
      const key = (keys as Key[])[index] as Key;
      const row = table.rowOf(key);
      if (row === undefined) table.insert(key, accumulated(first(values[index])));
      else table.write(row, accumulated(add(table.read(row), values[index])));
    }
  }

  #startOf(time: number): number {
    if (!Number.isFinite(time)) {
      throw new Error('A record has no event time. Add .withWatermarks({ timestamp }) before keyBy.');
    }
    const { sizeMs, offsetMs } = this.#assigner;
    const remainder = (time - offsetMs) % sizeMs;
    return time - (remainder < 0 ? remainder + sizeMs : remainder);
  }

  *#fireUpTo(time: number): Work {
    const { sizeMs } = this.#assigner;
    let start = this.#windows.earliestStart();
    while (start !== undefined && start + sizeMs - 1 <= time) {
      const table = this.#windows.take(start);
      let row = 0;
      while (row < table.rowCount) {
        row = this.#finish(table, start, row);
        if (this.#out.isFull) yield* this.#next.process(this.#out.take());
        yield;
      }
      start = this.#windows.earliestStart();
    }
    if (!this.#out.isEmpty) yield* this.#next.process(this.#out.take());
    this.#setAlarm();
  }

  /** Emits a batch's worth of results at most, and gives the row to go on from. */
  #finish(table: KeyedTable, start: number, row: number): number {
    const end = start + this.#assigner.sizeMs;
    const lastRow = Math.min(table.rowCount, row + BATCH_RECORDS);
    this.#out.time = end - 1;
    for (; row < lastRow && !this.#out.isFull; row++) {
      this.#fold.finish(table.read(row), { key: table.keyAt(row), window: { start, end } }, this.#out);
    }
    return row;
  }

  #setAlarm(): void {
    if (this.#assigner.time === 'event') return;
    const start = this.#windows.earliestStart();
    if (start !== undefined) this.#alarm.ringBy(start + this.#assigner.sizeMs);
  }
}

function accumulated(accumulator: unknown): unknown {
  if (accumulator !== undefined) return accumulator;
  throw new TypeError(
    "The window's function returned undefined. Return the accumulator, also after changing it.",
  );
}
