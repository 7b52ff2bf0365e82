// Compiles what a step with state does for each record or timer: its loop around the user's handler or fold, and
// its views of value state. These templates cover the usual cases, and the operators handle the others.
import type { ValueState } from '../../api/process/state.js';
import type { TimeDomain } from '../../api/process/process.js';
import type { WindowFold } from '../../api/windows/operations.js';
import type { StoredKey } from '../../graph/keys.js';
import { BATCH_RECORDS, type Batch } from '../batch/batch.js';
import type { Table } from '../state/backend.js';
import { Template } from './templates.js';

type Handler = (...args: never[]) => unknown;

/** A handler's loop keeps these objects up to date. */
export interface HandlerScene {
  readonly scope: { enter(key: StoredKey | undefined): void };
  readonly context: { currentTime: number };
  readonly out: { time: number; readonly isFull: boolean };
}

/** Handles records until the output is full, and returns the index at which to continue. */
export type RecordLoop = (batch: Batch, index: number) => number;

export function compileRecordLoop(title: string, handler: Handler, scene: HandlerScene): RecordLoop {
  const template = new Template({ ...scene });
  const code = `
    return function handleRecords({ values, times, keys }, index) {
      for (; index < values.length && !out.isFull; index++) {
        scope.enter(keys === undefined ? undefined : keys[index]);
        if (times !== undefined) out.time = context.currentTime = times[index];
        ${template.call('result', 'handle', handler, 'values[index], out')}
      }
      return index;
    };`;
  return template.compile(title, code) as RecordLoop;
}

/** Fires timers until the output is full or a turn's work is done, and returns whether more may be due. */
export type TimerLoop = (due: Iterator<{ key: StoredKey; time: number }>, domain: TimeDomain) => boolean;

export function compileTimerLoop(title: string, onTimer: Handler, scene: HandlerScene): TimerLoop {
  const template = new Template({ ...scene });
  const code = `
    return function fireTimers(due, domain) {
      for (let fired = 0; fired < ${BATCH_RECORDS} && !out.isFull; fired++) {
        const next = due.next();
        if (next.done) return false;
        const { key, time } = next.value;
        scope.enter(key);
        out.time = context.currentTime = domain === 'event' ? time : NaN;
        ${template.call('result', 'onTimer', onTimer, 'time, out, domain')}
      }
      return true;
    };`;
  return template.compile(title, code) as TimerLoop;
}

export interface ValueParts {
  readonly scope: { readonly key: StoredKey; readonly invocation: number };
  readonly table: Table;
  readonly copier: { copy(value: unknown): unknown };
}

/** Compiles a view of a state without a TTL. As in `KeyedValue`, the object that a call has read is not copied. */
export function compileValueView(title: string, parts: ValueParts): ValueState<unknown> {
  const code = `
    const last = { read: undefined, invocation: -1 };
    return {
      get: () => {
        const value = table.get(scope.key);
        if (typeof value === 'object') {
          last.read = value;
          last.invocation = scope.invocation;
        }
        return value;
      },
      set: (value) => {
        const { key } = scope;
        if (value === undefined) return table.delete(key);
        const needsNoCopy = typeof value === 'number' || (value === last.read && scope.invocation === last.invocation);
        table.set(key, needsNoCopy ? value : copier.copy(value));
      },
      clear: () => table.delete(scope.key),
    };`;
  return new Template({ ...parts }).compile(title, code) as ValueState<unknown>;
}

/** A fold loop adds the records that follow each other in one window, which is open for the times in this span. */
export interface OpenSpan {
  readonly table: Table;
  readonly from: number;
  readonly upTo: number;
}

/** Folds records until one lies outside the span or `stop` is reached, and returns the index of that record. */
export type FoldLoop = (batch: Batch, index: number, stop: number, span: OpenSpan) => number;

/** `accumulated` checks what the fold has returned. A batch with counts holds accumulators, which are merged. */
export function compileFoldLoop(
  title: string,
  { first, add, merge }: WindowFold,
  accumulated: (accumulator: unknown) => unknown,
): FoldLoop {
  const code = `
    return function foldRecords({ values, times, keys, counts }, index, stop, { table, from, upTo }) {
      for (; index < stop && times[index] >= from && times[index] < upTo; index++) {
        const key = keys[index];
        const value = values[index];
        const before = table.get(key);
        let after;
        if (counts === undefined) after = before === undefined ? first(value) : add(before, value);
        else after = before === undefined ? value : merge(before, value);
        table.set(key, after === undefined ? accumulated(after) : after);
      }
      return index;
    };`;
  return new Template({ first, add, merge, accumulated }).compile(title, code) as FoldLoop;
}
