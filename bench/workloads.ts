// Each workload twice: as a job on the public API, and as the loop that a person would write by hand.
import { tumbling, type Stream } from 'streamjob';

const KEYS = 10_000;
const EVENTS_PER_MS = 100;
const WINDOW_MS = 10_000;

export interface Event {
  key: number;
  amount: number;
  time: number;
}

export interface Row {
  key: number;
  value: number;
}

export interface Workload {
  job(events: Stream<Event>): Stream<Row>;
  loop(eventCount: number, emit: (row: Row) => void): void;
}

export function eventNumber(n: number): Event {
  const key = (Math.imul(n, 0x9e3779b1) >>> 8) % KEYS;
  return { key, amount: n % 1_000, time: Math.floor(n / EVENTS_PER_MS) };
}

/** Emits each key's running count, so one row for every event. */
const keyedCount: Workload = {
  job: (events) =>
    events
      .keyBy((event) => event.key)
      .process<Row>((ctx) => {
        const count = ctx.valueState<number>('count');
        return {
          onRecord(event, out) {
            const value = (count.get() ?? 0) + 1;
            count.set(value);
            out.emit({ key: event.key, value });
          },
        };
      }),

  loop(eventCount, emit) {
    const counts = new Map<number, number>();
    for (let n = 0; n < eventCount; n++) {
      const { key } = eventNumber(n);
      const value = (counts.get(key) ?? 0) + 1;
      counts.set(key, value);
      emit({ key, value });
    }
  },
};

const tumblingSum: Workload = {
  job: (events) =>
    events
      .withWatermarks({ timestamp: (event) => event.time })
      .keyBy((event) => event.key)
      .window(tumbling(WINDOW_MS))
      .aggregate({
        create: () => 0,
        add: (total, event) => total + event.amount,
        merge: (a, b) => a + b,
        result: (value, { key }) => ({ key, value }),
      }),

  loop(eventCount, emit) {
    const totals = new Map<number, number>();
    const fire = (): void => {
      for (const [key, value] of totals) emit({ key, value });
      totals.clear();
    };
    let end = WINDOW_MS;
    for (let n = 0; n < eventCount; n++) {
      const { key, amount, time } = eventNumber(n);
      if (time >= end) {
        fire();
        end += WINDOW_MS;
      }
      totals.set(key, (totals.get(key) ?? 0) + amount);
    }
    fire();
  },
};

export const WORKLOADS: Readonly<Record<string, Workload>> = {
  'keyed count': keyedCount,
  'tumbling window': tumblingSum,
};

export function workloadNamed(name: string): Workload {
  const workload = WORKLOADS[name];
  if (!workload) throw new Error(`There is no workload "${name}".`);
  return workload;
}
