import type { TimeDomain } from '../../../api/process/process.js';
import type { ProcessOperation } from '../../../api/graph.js';
import type { StatePart } from '../../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { Alarm } from '../alarm.js';
import { Emitter } from '../emitter.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type { Operator, OperatorSetup, Output, RestoredStep, Work } from '../operator.js';
import { FunctionContext } from './process-context.js';
import type { StateSpec } from './state/options.js';
import { environmentOf } from './environment.js';

/** The process operator runs a process function, with or without keys, and with one input or two. */
export class ProcessOperator implements Operator {
  readonly #inputs: ProcessOperation['inputs'];
  readonly #context: FunctionContext;
  readonly #next: Output;
  readonly #clock: ThreadClock;
  readonly #alarm: Alarm;
  readonly #out: Emitter;
  #isOpened = false;
  #hasEnded = false;

  constructor(operation: ProcessOperation, setup: OperatorSetup) {
    const { task, next } = setup;
    this.#inputs = operation.inputs;
    const environment = environmentOf(setup);
    this.#context = new FunctionContext(operation, environment);
    this.#out = new Emitter(next, environment.lateUse);
    this.#next = next;
    this.#clock = task.clock;
    this.#alarm = new Alarm(task, () => this.#fire('processing', task.now()));
  }

  get keyedSpecs(): StateSpec[] {
    return this.#context.states.keyedSpecs;
  }

  get progress(): SubtaskProgress {
    const { entryKeyTypes } = this.#context.states;
    return entryKeyTypes.length === 0 ? {} : { entryKeyTypes };
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    const { states, keyed, signal, handlers } = this.#context;
    states.restoreOperatorStates(restored);
    if (restored && keyed)
      await states.upgradeKeyedStates(restored, keyed.backend, () => this.#clock.letOthersRun(signal));
    if (restored) states.restoreEntryKeyTypes(restored);
    this.#isOpened = true;
    await handlers.open?.();
    this.#context.scope.isInCall = false;
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    // Records continue after the final watermark if a stop with drain is cancelled.
    this.#hasEnded = false;
    let index = 0;
    while (index < batch.values.length) {
      index = this.#handleRecords(batch, index);
      yield* this.#flush();
    }
  }

  *advance(watermark: number): Work {
    const context = this.#context;
    context.watermark = Math.max(context.watermark, watermark);
    if (context.keyed) yield* this.#fire('event', context.watermark);
    if (watermark === Infinity && !this.#hasEnded) yield* this.#end();
    yield* this.#next.advance(watermark);
  }

  async snapshot(checkpointId: number): Promise<StatePart[]> {
    const { scope, handlers, states } = this.#context;
    scope.isInCall = true;
    handlers.onSnapshot?.(checkpointId);
    scope.isInCall = false;
    return states.snapshot();
  }

  async close(): Promise<void> {
    this.#context.scope.leave();
    this.#context.scope.isInCall = true;
    try {
      if (this.#isOpened) await this.#context.handlers.close?.();
      this.#context.states.close();
    } finally {
      // The hook may have waited for what the handlers started, or have cleared their timers.
      await this.#out.close(this.#hasEnded);
    }
  }

  /** Handles records until the output is full, and returns the index at which to continue. */
  #handleRecords({ values, times, keys, second = false }: Batch, index: number): number {
    const context = this.#context;
    const { handlers, scope } = context;
    const out = this.#out;
    // oxlint-disable-next-line typescript/unbound-method -- the checked handlers are bound
    const handle = handlers[this.#handlerName(second)];
    scope.isBroadcastSide = second && this.#inputs === 'broadcast';
    this.#setInCall(true);
    for (; index < values.length && !out.isFull; index++) {
      scope.enter(keys?.[index]);
      if (times) out.time = context.currentTime = times[index] as number;
      handle(values[index], out);
    }
    return index;
  }

  #handlerName(isSecond: boolean): 'onRecord' | 'onBroadcast' | 'onFirst' | 'onSecond' {
    if (this.#inputs === 'two') return isSecond ? 'onSecond' : 'onFirst';
    return isSecond && this.#inputs === 'broadcast' ? 'onBroadcast' : 'onRecord';
  }

  *#fire(domain: TimeDomain, limit: number): Work {
    const context = this.#context;
    let fired = 0;
    for (const { key, time } of context.keyed?.timers[domain].takeDue(limit) ?? []) {
      context.scope.enter(key);
      this.#out.time = context.currentTime = domain === 'event' ? time : Number.NaN;
      this.#setInCall(true);
      context.handlers.onTimer?.(time, this.#out, domain);
      if (this.#out.isFull || ++fired % BATCH_RECORDS === 0) yield* this.#flush();
    }
    yield* this.#flush();
  }

  *#end(): Work {
    this.#hasEnded = true;
    this.#setInCall(true);
    this.#context.handlers.onEnd?.(this.#out);
    yield* this.#flush();
  }

  *#flush(): Work {
    this.#setInCall(false);
    this.#context.scope.leave();
    this.#out.time = this.#context.currentTime = Number.NaN;
    this.#setAlarm();
    yield* this.#out.flush();
    yield;
  }

  #setInCall(isInCall: boolean): void {
    this.#out.isInCall = this.#context.scope.isInCall = isInCall;
  }

  #setAlarm(): void {
    this.#alarm.wakeBy(this.#context.keyed?.timers.processing.earliest());
  }
}
