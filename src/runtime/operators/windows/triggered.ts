import type { AlignedWindows, SessionWindows } from '../../../api/windows.js';
import type { StoredKey } from '../../../graph/keys.js';
import { timeOf, type WindowOperation } from '../../../api/windowing-operations.js';
import type { SubtaskProgress } from '../../../storage/snapshot/progress.js';
import { detach } from '../../values/copier.js';
import { Alarm } from '../alarm.js';
import { BATCH_RECORDS, type Batch } from '../../batch/batch.js';
import type { Operator, OperatorSetup, Output, RestoredStep, TaskServices, Work } from '../operator.js';
import { checkedEventTime, sliceAt } from './grid.js';
import { migrateWindows } from './migrate.js';
import { PaneKeeper } from './pane-keeper.js';
import type { PaneTimers } from './pane-timers.js';
import { emptyPane, type Pane } from './panes.js';
import { Results } from './results.js';
import { warnOfChangedSettings } from './warnings.js';

/** Windows that fire key by key: sessions, count and global windows, and all with a trigger or an evictor. */
export class TriggeredWindowOperator implements Operator {
  readonly #operation: WindowOperation;
  readonly #setup: OperatorSetup;
  readonly #task: TaskServices;
  readonly #next: Output;
  readonly #alarm: Alarm;
  readonly #out: Results;
  readonly #keeper: PaneKeeper;
  /** How often a pane was handled since the slot's other tasks last had a turn. */
  #handled = 0;

  constructor(operation: WindowOperation, setup: OperatorSetup) {
    this.#operation = operation;
    this.#setup = setup;
    this.#task = setup.task;
    this.#next = setup.next;
    this.#out = new Results(setup);
    this.#keeper = new PaneKeeper(operation, this.#out, setup);
    this.#alarm = new Alarm(setup.task, () => {
      // A window's last millisecond may still bring records, so it has to be over.
      const now = this.#task.now();
      return this.#fireUpTo(this.#keeper.context.processingTimers, now, now);
    });
  }

  get progress(): SubtaskProgress {
    return this.#keeper.lateness.progressAt(this.#keeper.context.watermark);
  }

  async open(restored: RestoredStep | undefined): Promise<void> {
    const keeper = this.#keeper;
    keeper.lateness.restore(restored);
    warnOfChangedSettings(this.#operation, restored, this.#setup);
    await migrateWindows(
      {
        operation: this.#operation,
        function: keeper.function,
        pass: (migration) => keeper.panes.migrate(migration),
      },
      restored,
      this.#setup,
    );
    this.#setAlarm();
  }

  *process(batch: Batch): Work {
    const records = this.#keeper.function.recordsOf(batch);
    for (let index = 0; index < records.length;) {
      index = this.#addRecords(records, batch, index);
      yield* this.#flush();
    }
  }

  *advance(watermark: number): Work {
    const { context, expiries, lateness } = this.#keeper;
    context.watermark = watermark;
    yield* this.#fireUpTo(context.eventTimers, watermark, watermark + 1);
    for (const { key, time } of expiries.takeDue(lateness.expiredUpTo(watermark) + 1)) {
      this.#keeper.onExpiry(key, time);
      if (this.#isTurnOver()) yield* this.#flush();
    }
    yield* this.#next.advance(watermark);
  }

  close(): Promise<void> {
    return this.#out.close(this.#keeper.context.watermark === Infinity);
  }

  /** Stops early when its turn is over, and gives the index to go on from. */
  #addRecords(records: readonly unknown[], { times, keys }: Batch, index: number): number {
    const { assigner, lateOutput } = this.#operation;
    const { context, lateness } = this.#keeper;
    const domain = timeOf(assigner);
    const now = this.#task.now();
    while (index < records.length) {
      const key = (keys as StoredKey[])[index] as StoredKey;
      const record = records[index];
      context.eventTime = times ? (times[index] as number) : Number.NaN;
      const time = domain === 'event' ? checkedEventTime(context.eventTime) : now;
      index++;

      let isTaken = true;
      if (assigner.kind === 'session') isTaken = this.#addToSession(assigner, key, record, time);
      else if ('sizeMs' in assigner) isTaken = this.#addToAligned(assigner, key, record, time);
      else this.#addTo(key, this.#paneAt(key, -Infinity, Infinity), record, time);

      if (!isTaken && domain === 'event' && Math.floor(time) <= lateness.expiredUpTo(context.watermark)) {
        this.#out.late(record, time, lateOutput);
      }
      if (this.#isTurnOver()) break;
    }
    return index;
  }

  #addToAligned(windows: AlignedWindows, key: StoredKey, record: unknown, time: number): boolean {
    const { first, last } = sliceAt(windows, time);
    let isTaken = false;
    for (let start = first; start <= last; start += windows.slideMs) {
      const end = start + windows.sizeMs;
      if (this.#keeper.hasExpired(end)) continue;
      if (isTaken) this.#handled++;
      this.#addTo(key, this.#paneAt(key, start, end), start < last ? detach(record) : record, time);
      isTaken = true;
    }
    return isTaken;
  }

  #addToSession({ gapMs }: SessionWindows, key: StoredKey, record: unknown, time: number): boolean {
    const end = time + (typeof gapMs === 'number' ? gapMs : gapMs(record));
    const latest = this.#keeper.panes.latest(key);
    const isInLatest = latest !== undefined && time >= latest.start && time <= latest.end;
    const session = isInLatest ? this.#grown(key, latest, end) : this.#merged(key, time, end);
    if (session) this.#addTo(key, session, record, time);
    return session !== undefined;
  }

  /** Undefined if even so it has expired. */
  #grown(key: StoredKey, latest: Pane, end: number): Pane | undefined {
    if (this.#keeper.hasExpired(Math.max(end, latest.end))) return undefined;
    if (end > latest.end) {
      latest.end = end;
      this.#keeper.onMerge(key, latest);
    }
    return latest;
  }

  /** The session that a record's own window makes with all that it touches, unless that has expired. */
  #merged(key: StoredKey, ownStart: number, ownEnd: number): Pane | undefined {
    const keeper = this.#keeper;
    const touched = keeper.panes.touching(key, ownStart, ownEnd);
    const [first] = touched;
    const start = Math.min(ownStart, first?.start ?? Infinity);
    const end = Math.max(ownEnd, touched.at(-1)?.end ?? -Infinity);
    if (keeper.hasExpired(end)) return undefined;
    if (first?.start === start && first.end === end) return first;

    const session = emptyPane(start, end);
    for (const pane of touched) {
      keeper.panes.remove(key, pane);
      keeper.context.absorb(key, session, pane);
      session.contents = keeper.function.merge(key, session.contents, pane.contents);
      session.awaitsEnd ||= pane.awaitsEnd;
    }
    keeper.panes.add(key, session);
    if (first) keeper.onMerge(key, session);
    return session;
  }

  #paneAt(key: StoredKey, start: number, end: number): Pane {
    const found = this.#keeper.panes.endingAt(key, end);
    if (found) return found;
    const pane = emptyPane(start, end);
    this.#keeper.panes.add(key, pane);
    return pane;
  }

  #addTo(key: StoredKey, pane: Pane, record: unknown, time: number): void {
    const { eventTime } = this.#keeper.context;
    this.#keeper.onRecord(key, pane, record, Number.isNaN(eventTime) ? time : eventTime);
  }

  /** Handles the trigger's timers and the windows' ends in the order of their times. */
  *#fireUpTo(timers: PaneTimers, lastTimer: number, lastEnd: number): Work {
    const keeper = this.#keeper;
    const ends = timers.domain === keeper.context.domain ? keeper.ends : undefined;
    for (;;) {
      const timer = timers.store.earliest();
      const end = ends?.earliest();
      const isEndDue = end !== undefined && end <= lastEnd;
      if (timer !== undefined && timer <= lastTimer && !(isEndDue && end - 1 < timer)) {
        yield* this.#fireTimers(timers, timer);
      } else if (isEndDue) {
        for (const { key, time } of keeper.ends.takeDue(end)) {
          keeper.onEnd(key, time);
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
        this.#keeper.onTimer(timers, key, time, owner);
        if (this.#isTurnOver()) yield* this.#flush();
      }
    }
  }

  #isTurnOver(): boolean {
    return ++this.#handled >= BATCH_RECORDS || this.#out.isFull;
  }

  *#flush(): Work {
    this.#handled = 0;
    this.#keeper.context.leave();
    this.#setAlarm();
    yield* this.#out.flush();
    yield;
  }

  #setAlarm(): void {
    const { context, ends } = this.#keeper;
    this.#alarm.ringBy(context.processingTimers.store.earliest());
    if (context.domain === 'processing') this.#alarm.ringBy(ends.earliest());
  }
}
