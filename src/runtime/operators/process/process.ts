import type { TimeDomain } from '../../../api/process/process.js';
import type { ProcessOperation } from '../../../api/graph.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { StatePart } from '../../../storage/snapshot/model.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { isCompiling } from '../../../support/generated-code.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { Alarm } from '../alarm.js';
import { Emitter } from '../emitter.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import {
  compileRecordLoop,
  compileTimerLoop,
  type RecordLoop,
  type TimerLoop,
} from '../../compile/keyed-loops.js';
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
  /** The compiled loops are for the first input and the second. Without them, the plain loops run. */
  readonly #recordLoops: RecordLoop[] = [];
  #timerLoop: TimerLoop | undefined;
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
    if (!isCompiling()) return;
    this.#compileLoops(setup.step);
    // The running sum is ours, so the planner does not read its handler.
    this.#out.getsFreshObjects = setup.step.emitsFreshObjects === true || operation.name === 'sum';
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

  #compileLoops({ id, name }: PlannedStep): void {
    const context = this.#context;
    const { handlers, scope } = context;
    const scene = { scope, context, out: this.#out };
    const titleOf = (handler: string): string => `${handler} of step ${id} (${name})`;
    for (const isSecond of this.#inputs === 'one' ? [false] : [false, true]) {
      const handler = this.#handlerName(isSecond);
      this.#recordLoops.push(compileRecordLoop(titleOf(handler), handlers[handler], scene));
    }
    // oxlint-disable-next-line typescript/unbound-method -- The checked handlers are bound.
    if (handlers.onTimer) this.#timerLoop = compileTimerLoop(titleOf('onTimer'), handlers.onTimer, scene);
  }

  /** Handles records until the output is full, and returns the index at which to continue. */
  #handleRecords(batch: Batch, index: number): number {
    const { values, times, keys, second = false } = batch;
    const context = this.#context;
    const { handlers, scope } = context;
    const out = this.#out;
    // oxlint-disable-next-line typescript/unbound-method -- the checked handlers are bound
    const handle = handlers[this.#handlerName(second)];
    scope.isBroadcastSide = second && this.#inputs === 'broadcast';
    this.#setInCall(true);
    const compiled = this.#recordLoops[Number(second)];
    if (compiled) return compiled(batch, index);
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
    const due = (this.#context.keyed?.timers[domain].takeDue(limit) ?? [])[Symbol.iterator]();
    try {
      for (let hasMore = true; hasMore;) {
        this.#setInCall(true);
        hasMore = this.#timerLoop ? this.#timerLoop(due, domain) : this.#fireTimers(due, domain);
        yield* this.#flush();
      }
    } finally {
      due.return?.();
    }
  }

  /** Fires timers until the output is full or a turn's work is done, and returns whether more may be due. */
  #fireTimers(due: Parameters<TimerLoop>[0], domain: TimeDomain): boolean {
    const context = this.#context;
    for (let fired = 0; fired < BATCH_RECORDS && !this.#out.isFull; fired++) {
      const next = due.next();
      if (next.done) return false;
      const { key, time } = next.value;
      context.scope.enter(key);
      this.#out.time = context.currentTime = domain === 'event' ? time : Number.NaN;
      context.handlers.onTimer?.(time, this.#out, domain);
    }
    return true;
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
