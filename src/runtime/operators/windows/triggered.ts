import type { AlignedWindows, SessionWindows } from '../../../api/windows/assigners.js';
import type { StoredKey } from '../../../graph/keys.js';
import { timeOf, type WindowOperation } from '../../../api/windows/operations.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { detach } from '../../values/copier.js';
import { Alarm } from '../alarm.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type { Operator, OperatorSetup, Output, RestoredStep, TaskServices, Work } from '../operator.js';
import { checkedEventTime, sliceAt } from './grid.js';
import { migrateWindows } from './migrate.js';
import { TriggerRunner } from './trigger-runner.js';
import type { PaneTimers } from './pane-timers.js';
import { emptyPane, type Pane } from './panes.js';
import { WindowEmitter } from './window-emitter.js';
import { warnOfChangedSettings } from './warnings.js';

/**
 * This operator runs the windows that fire key by key: sessions, count and global windows, and any with a
 * trigger or an evictor.
 */
export class TriggeredWindowOperator implements Operator {
  readonly #operation: WindowOperation;
  readonly #setup: OperatorSetup;
  readonly #task: TaskServices;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #out: WindowEmitter;
  readonly #runner: TriggerRunner;
  /** `#handled` counts the panes handled since the slot's other tasks last had a turn. */
  #handled = 0;

  constructor(operation: WindowOperation, setup: OperatorSetup) {
    this.#operation = operation;
    this.#setup = setup;
    this.#task = setup.task;
    this.#next = setup.next;
    this.#out = new WindowEmitter(setup);
    this.#runner = new TriggerRunner(operation, this.#out, setup);
    this.#alarm = new Alarm(setup.task, () => {
      // Records may still arrive in a window's last millisecond, so that millisecond must be over.
      const now = this.#task.now();
      return this.#fireUpTo(this.#runner.context.processingTimers, now, now);
    });
  }

  get progress(): SubtaskProgress {
    return this.#runner.lateness.progressAt(this.#runner.context.watermark);
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    const runner = this.#runner;
    runner.lateness.restore(restored);
    warnOfChangedSettings(this.#operation, restored, this.#setup);
    await migrateWindows(
      {
        operation: this.#operation,
        function: runner.function,
        scan: (migration) => runner.panes.migrate(migration),
      },
      restored,
      this.#setup,
    );
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    const records = this.#runner.function.recordsOf(batch);
    for (let index = 0; index < records.length;) {
      index = this.#addRecords(records, batch, index);
      yield* this.#flush();
    }
  }

  *advance(watermark: number): Work {
    const { context, expiries, lateness } = this.#runner;
    context.watermark = watermark;
    yield* this.#fireUpTo(context.eventTimers, watermark, watermark + 1);
    for (const { key, time } of expiries.takeDue(lateness.expiredUpTo(watermark) + 1)) {
      this.#runner.onExpiry(key, time);
      if (this.#isTurnOver()) yield* this.#flush();
    }
    yield* this.#next.advance(watermark);
  }

  close(): Promise<void> {
    return this.#out.close(this.#runner.context.watermark === Infinity);
  }

  /** Adds records until the turn is over, and returns the index at which to continue. */
  #addRecords(records: readonly unknown[], { times, keys }: Batch, index: number): number {
    const { assigner, lateOutput } = this.#operation;
    const { context, lateness } = this.#runner;
    const domain = timeOf(assigner);
    const now = this.#task.now();
    while (index < records.length) {
      const key = (keys as StoredKey[])[index] as StoredKey;
      const record = records[index];
      context.eventTime = times ? (times[index] as number) : Number.NaN;
      const time = domain === 'event' ? checkedEventTime(context.eventTime) : now;
      index++;

      let isAdded = true;
      if (assigner.kind === 'session') isAdded = this.#addToSession(assigner, key, record, time);
      else if ('sizeMs' in assigner) isAdded = this.#addToAligned(assigner, key, record, time);
      else this.#addTo(key, this.#paneAt(key, -Infinity, Infinity), record, time);

      if (!isAdded && domain === 'event' && Math.floor(time) <= lateness.expiredUpTo(context.watermark)) {
        this.#out.late(record, time, lateOutput);
      }
      if (this.#isTurnOver()) break;
    }
    return index;
  }

  #addToAligned(windows: AlignedWindows, key: StoredKey, record: unknown, time: number): boolean {
    const { first, last } = sliceAt(windows, time);
    let isAdded = false;
    for (let start = first; start <= last; start += windows.slideMs) {
      const end = start + windows.sizeMs;
      if (this.#runner.hasExpired(end)) continue;
      if (isAdded) this.#handled++;
      this.#addTo(key, this.#paneAt(key, start, end), start < last ? detach(record) : record, time);
      isAdded = true;
    }
    return isAdded;
  }

  #addToSession({ gapMs }: SessionWindows, key: StoredKey, record: unknown, time: number): boolean {
    const end = time + (typeof gapMs === 'number' ? gapMs : gapMs(record));
    const latest = this.#runner.panes.latest(key);
    const isInLatest = latest !== undefined && time >= latest.start && time <= latest.end;
    const session = isInLatest ? this.#grown(key, latest, end) : this.#merged(key, time, end);
    if (session) this.#addTo(key, session, record, time);
    return session !== undefined;
  }

  /** Extends the latest session, or returns undefined if it would have expired even then. */
  #grown(key: StoredKey, latest: Pane, end: number): Pane | undefined {
    if (this.#runner.hasExpired(Math.max(end, latest.end))) return undefined;
    if (end > latest.end) {
      latest.end = end;
      this.#runner.onMerge(key, latest);
    }
    return latest;
  }

  /**
   * Merges a record's own window with all sessions that it touches. Returns undefined if the result has
   * expired.
   */
  #merged(key: StoredKey, ownStart: number, ownEnd: number): Pane | undefined {
    const runner = this.#runner;
    const touched = runner.panes.touching(key, ownStart, ownEnd);
    const [first] = touched;
    const start = Math.min(ownStart, first?.start ?? Infinity);
    const end = Math.max(ownEnd, touched.at(-1)?.end ?? -Infinity);
    if (runner.hasExpired(end)) return undefined;
    if (first?.start === start && first.end === end) return first;

    const session = emptyPane(start, end);
    for (const pane of touched) {
      runner.panes.remove(key, pane);
      runner.context.absorb(key, session, pane);
      session.contents = runner.function.merge(key, session.contents, pane.contents);
      session.awaitsEnd ||= pane.awaitsEnd;
    }
    runner.panes.add(key, session);
    if (first) runner.onMerge(key, session);
    return session;
  }

  #paneAt(key: StoredKey, start: number, end: number): Pane {
    const found = this.#runner.panes.endingAt(key, end);
    if (found) return found;
    const pane = emptyPane(start, end);
    this.#runner.panes.add(key, pane);
    return pane;
  }

  #addTo(key: StoredKey, pane: Pane, record: unknown, time: number): void {
    const { eventTime } = this.#runner.context;
    this.#runner.onRecord(key, pane, record, Number.isNaN(eventTime) ? time : eventTime);
  }

  /** Handles the trigger's timers and the windows' ends in the order of their times. */
  *#fireUpTo(timers: PaneTimers, lastTimer: number, lastEnd: number): Work {
    const runner = this.#runner;
    const ends = timers.domain === runner.context.domain ? runner.ends : undefined;
    for (;;) {
      const timer = timers.store.earliest();
      const end = ends?.earliest();
      const isEndDue = end !== undefined && end <= lastEnd;
      if (timer !== undefined && timer <= lastTimer && !(isEndDue && end - 1 < timer)) {
        yield* this.#fireTimers(timers, timer);
      } else if (isEndDue) {
        for (const { key, time } of runner.ends.takeDue(end)) {
          runner.onEnd(key, time);
          if (this.#isTurnOver()) yield* this.#flush();
        }
      } else {
        return yield* this.#flush();
      }
    }
  }

  *#fireTimers(timers: PaneTimers, limit: number): Work {
    for (const { key, time } of timers.store.takeDue(limit)) {
      for (const owner of timers.takeOwners(key, time)) {
        this.#runner.onTimer(timers, key, time, owner);
        if (this.#isTurnOver()) yield* this.#flush();
      }
    }
  }

  #isTurnOver(): boolean {
    return ++this.#handled >= BATCH_RECORDS || this.#out.isFull;
  }

  *#flush(): Work {
    this.#handled = 0;
    this.#runner.context.leave();
    this.#setAlarm();
    yield* this.#out.flush();
    yield;
  }

  #setAlarm(): void {
    const { context, ends } = this.#runner;
    this.#alarm.wakeBy(context.processingTimers.store.earliest());
    if (context.domain === 'processing') this.#alarm.wakeBy(ends.earliest());
  }
}
