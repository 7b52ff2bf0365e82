import type { KeyedProcess, TimeDomain } from '../../../api/process.js';
import type { StoredKey } from '../../../graph/keys.js';
import type { TimerStore } from '../../state/backend.js';
import { Alarm } from '../alarm.js';
import { Emitter } from '../emitter.js';
import {
  BATCH_RECORDS,
  type Batch,
  type Operator,
  type Output,
  type OperatorSetup,
  type Work,
} from '../operator.js';
import { KeyedContext } from './process-context.js';

export class ProcessOperator implements Operator {
  readonly #context: KeyedContext;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #out: Emitter;

  constructor(setUp: KeyedProcess<unknown, unknown, unknown>, { task, next, keyedStates }: OperatorSetup) {
    const context = new KeyedContext(setUp, keyedStates());
    this.#out = new Emitter(next);
    this.#context = context;
    this.#next = next;
    this.#alarm = new Alarm(task, () => this.#fire(context.processingTimers, task.now(), 'processing'));
  }

  open(): void {
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    let index = 0;
    while (index < batch.values.length) {
      index = this.#handleRecords(batch, index);
      yield* this.#flush();
    }
  }

  *advance(watermark: number): Work {
    this.#context.watermark = watermark;
    yield* this.#fire(this.#context.eventTimers, watermark, 'event');
    yield* this.#next.advance(watermark);
  }

  /** Stops early when the output is full, and gives the index to go on from. */
  #handleRecords({ values, times, keys }: Batch, index: number): number {
    const context = this.#context;
    const { handlers } = context;
    const out = this.#out;
    out.time = context.currentTime = Number.NaN;
    for (; index < values.length && !out.isFull; index++) {
      context.currentKey = (keys as StoredKey[])[index];
      if (times) out.time = context.currentTime = times[index] as number;
      handlers.onRecord(values[index], out);
    }
    return index;
  }

  *#fire(timers: TimerStore, limit: number, domain: TimeDomain): Work {
    const context = this.#context;
    let fired = 0;
    for (const { key, time } of timers.takeDue(limit)) {
      context.currentKey = key;
      this.#out.time = context.currentTime = domain === 'event' ? time : Number.NaN;
      context.handlers.onTimer?.(time, this.#out, domain);
      if (this.#out.isFull || ++fired % BATCH_RECORDS === 0) yield* this.#flush();
    }
    yield* this.#flush();
  }

  *#flush(): Work {
    // A callback that the user left running must not reach some other key's state.
    this.#context.currentKey = undefined;
    this.#setAlarm();
    yield* this.#out.flush();
    yield;
  }

  #setAlarm(): void {
    this.#alarm.ringBy(this.#context.processingTimers.earliest());
  }
}
