import type { Load } from '../../../rest/job-view.js';
import { itemAt } from '../../../support/lists.js';
import { attemptKey, HEARTBEAT_INTERVAL_MS, type TaskMetrics } from '../../control/messages.js';
import type { TaskReading } from './reading.js';
import { isDisplaced, readSpentTime } from './spent-time.js';

const WINDOW_MS = 5_000;
/** A thread that has not reported for this long is stuck in one call. */
const STUCK_MS = 2 * HEARTBEAT_INTERVAL_MS;
/** A window keeps at most one sample in each interval of this length, however often it is read. */
const SAMPLE_GAP_MS = 100;

interface Sample<T> {
  readonly at: number;
  readonly value: T;
}

/** Keeps the samples of the last few seconds, and one from before them. */
class RecentSamples<T> {
  readonly #samples: Sample<T>[];
  #newest: Sample<T>;

  constructor(first: Sample<T>) {
    this.#samples = [first];
    this.#newest = first;
  }

  get oldest(): Sample<T> {
    return itemAt(this.#samples, 0);
  }

  get newest(): Sample<T> {
    return this.#newest;
  }

  add(sample: Sample<T>): void {
    const samples = this.#samples;
    this.#newest = sample;
    if (sample.at >= itemAt(samples, samples.length - 1).at + SAMPLE_GAP_MS) samples.push(sample);
    while ((samples[1]?.at ?? Infinity) <= sample.at - WINDOW_MS) samples.shift();
  }
}

interface Trend {
  readonly readings: RecentSamples<TaskReading>;
  readonly spent: RecentSamples<Load>;
  /**
   * `heldMs` is the part of the task's idle time in which it could not have woken, since a task downstream
   * was stuck.
   */
  heldMs: number;
}

/** Derives rates and load from the readings of one slot's tasks. */
export class Trends {
  #byTask = new Map<string, Trend>();

  /** Records the readings of all the slot's tasks, and forgets any other task. */
  record(readings: readonly TaskReading[], at: number): void {
    const before = this.#byTask;
    this.#byTask = new Map();
    for (const reading of readings) {
      const key = attemptKey(reading);
      const trend = before.get(key) ?? {
        readings: new RecentSamples({ at, value: reading }),
        spent: new RecentSamples({ at, value: readSpentTime(reading.spentTime, at) }),
        heldMs: 0,
      };
      trend.readings.add({ at, value: reading });
      this.#byTask.set(key, trend);
    }
  }

  metrics(now: number): TaskMetrics[] {
    return Array.from(this.#byTask.values(), (trend) => {
      const { readings, spent } = trend;
      const { spentTime: _cells, ...reading } = readings.newest.value;
      const spentMs = spentUntil(now, trend);
      spent.add({ at: now, value: spentMs });
      return { ...reading, ...ratesOf(readings, now), spentMs, load: sharesOf(spent.oldest.value, spentMs) };
    });
  }
}

function spentUntil(now: number, trend: Trend): Load {
  const { at, value } = trend.readings.newest;
  const { busy, backPressured, idle } = readSpentTime(value.spentTime, now);
  if (now - at > STUCK_MS && isDisplaced(value.spentTime)) {
    trend.heldMs = Math.max(trend.heldMs, idle - trend.spent.newest.value.idle);
  }
  return { busy, backPressured: backPressured + trend.heldMs, idle: Math.max(0, idle - trend.heldMs) };
}

function ratesOf(
  readings: RecentSamples<TaskReading>,
  now: number,
): Pick<TaskMetrics, 'perSecond' | 'steps'> {
  const { oldest, newest } = readings;
  const spanMs = newest.at - oldest.at;
  // A thread that takes long over each batch reports seldom, so only a longer silence means that it is stuck.
  const isStuck = spanMs === 0 || now - newest.at > Math.max(WINDOW_MS, spanMs);
  const rate = <Field extends string>(
    field: Field,
    from: Record<Field, number>,
    to: Record<Field, number>,
  ): number => (isStuck ? 0 : ((to[field] - from[field]) * 1_000) / spanMs);

  const [from, to] = [oldest.value, newest.value];
  return {
    perSecond: {
      recordsIn: rate('recordsIn', from, to),
      recordsOut: rate('recordsOut', from, to),
      bytesIn: rate('bytesIn', from, to),
      bytesOut: rate('bytesOut', from, to),
    },
    steps: to.steps.map((step, index) => {
      const before = itemAt(from.steps, index);
      const recordsIn = rate('recordsIn', before, step);
      return { ...step, perSecond: { recordsIn, recordsOut: rate('recordsOut', before, step) } };
    }),
  };
}

function sharesOf(from: Load, to: Load): Load {
  // A cell that is read just as it is switched may be a moment off.
  const grown = (field: keyof Load): number => Math.max(0, to[field] - from[field]);
  const total = grown('busy') + grown('backPressured') + grown('idle');
  if (total === 0) return { busy: 0, backPressured: 0, idle: 1 };
  return {
    busy: grown('busy') / total,
    backPressured: grown('backPressured') / total,
    idle: grown('idle') / total,
  };
}
