// A case is a random job and its input as plain data, which StreamJob, the model and Flink can each run.
import fc from 'fast-check';

export interface Item {
  key: string;
  /** A record starts with one id, and a reduce collects more. */
  ids: number[];
  time: number;
  gap: number;
}

export type Event =
  | { type: 'records'; side: 'left' | 'right'; items: Item[] }
  | { type: 'watermark' | 'clock'; time: number }
  | { type: 'restore'; parallelism: number; backend: 'hashmap' | 'rocksdb'; resets: boolean }
  | { type: 'end' };

export interface Spec {
  kind: 'tumbling' | 'sliding' | 'session' | 'count' | 'global' | 'interval';
  time?: 'event' | 'processing';
  /** For sessions, 0 leaves the gap to each record. */
  size?: number;
  slide?: number;
  offset?: number;
  lateness?: number;
  isAll?: boolean;
  fold?: 'process' | 'aggregate' | 'unmerged' | 'reduce';
  /** The function numbers a window's firings, in its per-window state. */
  numbers?: boolean;
  trigger?: { kind: 'count' | 'early' | 'quiet'; amount: number; purges: boolean };
  evictor?: { kind: 'count' | 'time' | 'odd'; amount: number; when: 'before' | 'after' };
  join?: 'inner' | 'leftOuter' | 'rightOuter' | 'fullOuter' | 'coGroup';
  bounds?: { lower: number; upper: number; excludeLower: boolean; excludeUpper: boolean };
}

export interface Case {
  spec: Spec;
  events: Event[];
}

const between = (min: number, max: number) => fc.noBias(fc.integer({ min, max }));
const oneOf = <const T>(...values: T[]) => fc.noBias(fc.constantFrom(...values));
const both = (...parts: fc.Arbitrary<object>[]) =>
  fc.tuple(...parts).map((all): Spec => Object.assign({}, ...all));
const fields = (shape: Record<string, fc.Arbitrary<unknown>>) => fc.record(shape);

const folds = fields({ fold: oneOf('process', 'aggregate', 'unmerged', 'reduce'), numbers: fc.boolean() });
const lateness = fields({ lateness: oneOf(0, 1, 7, 25) });
const tumbling = fields({ kind: oneOf('tumbling'), size: between(4, 15), offset: between(-3, 3) });
const sliding = fields({
  kind: oneOf('sliding'),
  size: between(2, 20),
  slide: between(3, 6),
  offset: between(-2, 2),
});
const sessions = fields({
  kind: oneOf('session'),
  size: oneOf(0, 2, 5, 9),
  fold: oneOf('process', 'aggregate', 'reduce'),
});
const aligned = both(fc.oneof(tumbling, sliding), folds);
const global = both(fields({ kind: oneOf('global') }), folds);
const triggers = (...kinds: string[]) =>
  fields({ trigger: fields({ kind: oneOf(...kinds), amount: between(2, 6), purges: fc.boolean() }) });
const evictors = (...kinds: string[]) =>
  fields({
    evictor: fields({ kind: oneOf(...kinds), amount: between(1, 5), when: oneOf('before', 'after') }),
  });
const anyTrigger = triggers('count', 'early', 'quiet');
const perhaps = (part: fc.Arbitrary<object>) => fc.oneof(part, fc.constant({}));

/** The clock moves in tens from 5, so that it never stops in a window's last millisecond. */
const inProcessingTime = both(
  fields({ time: oneOf('processing'), fold: oneOf('process', 'aggregate', 'reduce') }),
  fields({ kind: oneOf('tumbling', 'sliding', 'session'), size: oneOf(20, 30, 50), slide: oneOf(10, 20) }),
);

export const windowJoins = (...joins: Spec['join'][]) =>
  both(
    fc.oneof(tumbling, sliding, sessions),
    lateness,
    perhaps(triggers('count')),
    fields({ join: oneOf(...joins) }),
  );

export const intervalJoins = (...joins: Spec['join'][]) =>
  both(
    fields({
      kind: oneOf('interval'),
      join: oneOf(...joins),
      bounds: fc
        .tuple(between(-12, 6), between(2, 12), fc.boolean(), fc.boolean())
        .map(([lower, width, excludeLower, excludeUpper]) => {
          return { lower, upper: lower + width, excludeLower, excludeUpper };
        }),
    }),
  );

export const WINDOWS: Record<string, fc.Arbitrary<Spec>> = {
  'tumbling windows': both(tumbling, folds, lateness),
  'sliding windows': both(sliding, folds, lateness),
  'sliced windows': both(sliding, folds, lateness, fields({ fold: oneOf('aggregate') })),
  sessions: both(sessions, lateness),
  'count windows': both(fields({ kind: oneOf('count'), size: between(1, 4), slide: between(1, 4) }), folds),
  'global windows': both(global, triggers('count', 'quiet'), perhaps(evictors('count', 'time'))),
  'windows over all keys': both(fc.oneof(aligned, sessions), lateness, fields({ isAll: oneOf(true) })),
  'windows in processing time': both(inProcessingTime, perhaps(triggers('count'))),
  triggers: both(aligned, lateness, anyTrigger),
  'triggers on sessions': both(sessions, lateness, anyTrigger),
  evictors: both(aligned, lateness, perhaps(anyTrigger), evictors('count', 'time', 'odd')),
  // The order of a merged session's records is not promised, so these do not evict by count.
  'evictors on sessions': both(sessions, lateness, perhaps(triggers('count')), evictors('time', 'odd')),
};

const arrivals = fc.record({
  key: oneOf('a', 'a', 'b', 'c'),
  ahead: fc.oneof({ arbitrary: between(-4, 16), weight: 3 }, { arbitrary: between(-35, 30), weight: 1 }),
  gap: between(1, 12),
});

const moves = fc.oneof(
  {
    weight: 9,
    arbitrary: fc.record({ side: oneOf('left', 'right'), arrivals: fc.array(arrivals, { maxLength: 4 }) }),
  },
  { weight: 6, arbitrary: fc.record({ by: oneOf(1, 1, 2, 3, 5, 8, 13, 30) }) },
  {
    weight: 1,
    arbitrary: fc.record({
      back: between(0, 20),
      resets: fc.boolean(),
      parallelism: between(1, 3),
      backend: oneOf('hashmap', 'rocksdb'),
    }),
  },
);

/** Times start below zero. After a restore the inputs' watermark may come back lower. Flink always resets it. */
export function casesOf(specs: fc.Arbitrary<Spec>, { alwaysResets = false } = {}): fc.Arbitrary<Case> {
  const plans = fc.noBias(fc.array(moves, { maxLength: 50, size: 'max' }));
  return fc.tuple(specs, plans).map(([spec, plan]) => {
    let [watermark, clock, id] = [-20, 5, 0];
    const events = plan.map((move): Event => {
      if ('arrivals' in move) {
        const items = move.arrivals.map(({ key, ahead, gap }) => {
          return { key, ids: [++id], time: watermark + ahead, gap };
        });
        return { type: 'records', side: spec.join ? move.side : 'left', items };
      }
      if ('back' in move) {
        watermark -= move.back;
        return {
          type: 'restore',
          parallelism: move.parallelism,
          backend: move.backend,
          resets: alwaysResets || move.resets,
        };
      }
      if (spec.time === 'processing') return { type: 'clock', time: (clock += 10 * Math.ceil(move.by / 5)) };
      return { type: 'watermark', time: (watermark += move.by) };
    });
    return { spec, events: [...events, { type: 'end' }] };
  });
}
