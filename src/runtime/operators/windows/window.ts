import { toUserKey, type StoredKey } from '../../../graph/keys.js';
import type { WindowAssigner } from '../../../api/windows.js';
import type { WindowFold, WindowOperation } from '../../../graph/windowing-operations.js';
import type { Table, TimeTable } from '../../state/backend.js';
import { Alarm } from '../alarm.js';
import { Emitter } from '../emitter.js';
import {
  BATCH_RECORDS,
  type Batch,
  type Operator,
  type OperatorSetup,
  type Output,
  type TaskServices,
  type Work,
} from '../operator.js';

export const WINDOW_STATE_NAME = 'windows';

export class WindowOperator implements Operator {
  readonly #assigner: WindowAssigner;
  readonly #fold: WindowFold;
  readonly #task: TaskServices;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #windows: TimeTable;
  readonly #out: Emitter;
  #watermark = -Infinity;

  constructor({ assigner, fold }: WindowOperation, { task, next, keyedStates }: OperatorSetup) {
    this.#windows = keyedStates().timeTable(WINDOW_STATE_NAME);
    this.#out = new Emitter(next);
    this.#assigner = assigner;
    this.#fold = fold;
    this.#task = task;
    this.#next = next;
    // A window's last millisecond may still bring records, so it has to be over.
    this.#alarm = new Alarm(task, () => this.#fireUpTo(task.now() - 1));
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
    const now = this.#task.now();
    // Neighbours mostly share a window. A late one has no table.
    let start = Number.NaN;
    let table: Table | undefined;

    for (let index = 0; index < values.length; index++) {
      const time = eventTimes ? (eventTimes[index] as number) : now;
      if (!(time >= start && time < start + sizeMs)) {
        start = this.#startOf(time);
        table = start + sizeMs - 1 > this.#watermark ? this.#windows.at(start) : undefined;
      }
      if (table === undefined) {
        this.#task.counters.lateRecords++;
        continue;
      }
      const key = (keys as StoredKey[])[index] as StoredKey;
      const before = table.get(key);
      table.set(key, accumulated(before === undefined ? first(values[index]) : add(before, values[index])));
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
    let start = this.#windows.earliest();
    while (start !== undefined && start + sizeMs - 1 <= time) {
      const end = start + sizeMs;
      let finished = 0;
      for (const [key, accumulator] of this.#windows.drain(start)) {
        this.#out.time = end - 1;
        this.#fold.finish(accumulator, { key: toUserKey(key), window: { start, end } }, this.#out);
        if (this.#out.isFull) yield* this.#out.flush();
        if (++finished % BATCH_RECORDS === 0) yield;
      }
      start = this.#windows.earliest();
    }
    yield* this.#out.flush();
    this.#setAlarm();
  }

  #setAlarm(): void {
    if (this.#assigner.time === 'event') return;
    const start = this.#windows.earliest();
    if (start !== undefined) this.#alarm.ringBy(start + this.#assigner.sizeMs);
  }
}

function accumulated(accumulator: unknown): unknown {
  if (accumulator !== undefined) return accumulator;
  throw new TypeError(
    "The window's function returned undefined. Return the accumulator, also after changing it.",
  );
}
