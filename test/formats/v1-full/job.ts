// The job that wrote the snapshots beside it, as the run "old". The test continues it as the run "new".
// Each record is tagged with the run that read it, so the result shows what came out of the snapshot.
import { mkdirSync, writeFileSync } from 'node:fs';
import {
  countEvictor,
  countTrigger,
  countWindow,
  defineJob,
  earlyTrigger,
  elements,
  fileSink,
  fileSource,
  globalWindow,
  sequence,
  session,
  sliding,
  timeEvictor,
  tumbling,
  type Aggregate,
  type KeyedStream,
  type Sink,
  type Source,
  type Stream,
  type WindowProcess,
} from 'streamjob';

/** Snapshots hold absolute paths. This one means the working folder, wherever that is. */
const HERE = '/proc/self/cwd';
const EVENTS = 24;

interface Event {
  readonly id: string;
  readonly key: string;
  readonly n: number;
}
type Events = KeyedStream<string, Event>;
type Results = Record<string, Stream<string>>;

const forever = (): Promise<never> => new Promise(() => {});
const ids = (events: readonly Event[]): string => events.map(({ id }) => id).join();
const listed: WindowProcess<string, Event[], string> = (events, { key, window }, out) =>
  out.emit(`${key} ${window.start} ${ids(events)}`);

export default defineJob('formats', (env) => {
  const run = env.param('run');
  const isOld = run === 'old';
  const read = <T>(uid: string, source: Source<T>): Stream<T> =>
    env.from(isOld ? pausing(source) : source).uid(uid);

  const events = read('events', elements([...Array(isOld ? EVENTS / 2 : EVENTS).keys()]))
    .map((n): Event => ({ id: `${run}${n}`, key: 'abc'.charAt(n % 3), n }))
    .withWatermarks({ timestamp: ({ n }) => n * 1000 });
  const keyed = events.keyBy(({ key }) => key);
  const numbers = read('numbers', sequence({ from: 0, to: 2999 })).map((n) => ({ run, n }));
  const rows = read('rows', fileSource({ path: `${HERE}/rows.csv`, format: 'csv' }));
  const watched = env
    .from(fileSource({ path: `${HERE}/watched`, format: 'text', watch: '100ms' }))
    .uid('watched')
    .map((line) => `${run}:${line}`);

  const results: Results = {
    ...keyedState(keyed),
    ...operatorState(events),
    ...windows(keyed),
    ...joins(events),
    ...processingTime(watched),
    watched,
    sequence: tally(numbers, 'numbers-read'),
    csv: tally(
      rows.map(({ n }) => ({ run, n: Number(n) })),
      'rows-read',
    ),
    // A full step takes no more input, so an unaligned checkpoint finds records in flight before it.
    async: numbers
      .filter(({ n }) => n % 251 === 0)
      .keyBy(({ n }) => n)
      .mapAsync((it) => (isOld ? forever() : `${it.run}${it.n}`), {
        capacity: Number(env.param('capacity', '100')),
      })
      .uid('calls'),
    loop: events
      .filter(({ n }) => n % 5 === 0)
      .iterate((round) => {
        const passed = round.uid('loop').map((event) => event);
        return { feedback: passed.filter(() => isOld), output: passed.filter(() => !isOld) };
      })
      .map(({ id }) => id),
  };

  events
    .map(({ id }) => id)
    .rebalance()
    .to(ledger(env.param('commits', 'succeed') === 'fail'))
    .uid('ledger');
  Object.entries(results)
    .map(([name, lines]) => lines.map((line) => `${name} ${line}`))
    .reduce((all, lines) => all.union(lines))
    .to(fileSink({ path: `${HERE}/out`, format: 'text' }))
    .uid('out');
});

/** Gives one batch of each split and then waits, so that every snapshot is taken at the same place. */
function pausing<T>(source: Source<T>): Source<T> {
  return {
    ...source,
    async open(context) {
      const reader = await source.open(context);
      return {
        async *read(split) {
          for await (const batch of reader.read(split)) {
            yield batch;
            await forever();
          }
        },
      };
    },
  };
}

function tally(numbers: Stream<{ run: string; n: number }>, uid: string): Stream<string> {
  return numbers
    .keyBy(({ run }) => run)
    .window(globalWindow())
    .trigger({ onEnd: () => 'fire' })
    .sum('n')
    .uid(uid)
    .map(({ key, sum }) => `${key} ${sum}`);
}

function keyedState(events: Events): Results {
  const state = events
    .process<string>((ctx) => {
      const first = ctx.valueState<{ id: string; big: bigint; at: Date; exact: Float64Array }>('first');
      const list = ctx.listState<Event>('list');
      const map = ctx.mapState<[string, number], string>('map');
      const joined = ctx.reducingState<string>('joined', (a, b) => `${a}+${b}`);
      const mean = ctx.aggregatingState('mean', {
        create: () => ({ sum: 0, count: 0 }),
        add: ({ sum, count }, n: number) => ({ sum: sum + n, count: count + 1 }),
        result: ({ sum, count }) => sum / count,
      });
      // The old run's clock shows 2020, so what it kept for a day has expired.
      const lasting = ctx.valueState<string>('lasting', { ttl: '36500d' });
      const lastingList = ctx.listState<Event>('lasting-list', { ttl: '36500d' });
      const lastingMap = ctx.mapState<number, string>('lasting-map', { ttl: '36500d' });
      const brief = ctx.valueState<string>('brief', { ttl: '1d' });
      const briefList = ctx.listState<Event>('brief-list', { ttl: '1d' });
      const briefMap = ctx.mapState<number, string>('brief-map', { ttl: '1d' });
      return {
        onRecord(event) {
          const { id, n } = event;
          if (first.get() === undefined) {
            first.set({ id, big: 2n ** 70n + BigInt(n), at: new Date(n), exact: Float64Array.of(n + 0.5) });
            ctx.timers.atEventTime(60_000 + n);
          }
          map.set([ctx.key, n % 5], id);
          joined.add(id);
          mean.add(n);
          for (const it of [list, lastingList, briefList]) it.add(event);
          for (const it of [lasting, brief]) it.set(it.get() ?? id);
          for (const it of [lastingMap, briefMap]) it.set(n, id);
        },
        onTimer(time, out) {
          const { id, big, at, exact } = first.get()!;
          const entries = map.entries().map(([key, value]) => `${key.join('/')}=${value}`);
          const lines = [
            `timer ${time}`,
            `value ${id} ${big} ${at.toISOString()} ${exact[0]}`,
            `list ${ids(list.get())}`,
            `map ${entries.toSorted().join()}`,
            `reducing ${joined.get()}`,
            `aggregating ${mean.get()}`,
            `lasting ${lasting.get()} ${ids(lastingList.get())} ${lastingMap.values().toSorted().join()}`,
            `brief ${brief.get()} ${ids(briefList.get())} ${briefMap.values().toSorted().join()}`,
          ];
          for (const line of lines) out.emit(`${ctx.key} ${line}`);
        },
      };
    })
    .uid('keyed');
  const sums = events.sum('n').uid('running-sum');
  return { state, 'running-sum': sums.map(({ key, sum }) => `${key} ${sum}`) };
}

function operatorState(events: Stream<Event>): Results {
  const operator = events
    .rebalance()
    .connect(events.filter(({ n }) => n % 4 === 0).broadcast())
    .process<string>((ctx) => {
      const list = ctx.operatorListState<string>('list');
      const union = ctx.unionListState<string>('union');
      const broadcast = ctx.broadcastState<number, string>('broadcast');
      let restored: readonly string[] = [];
      return {
        open: () => (restored = union.get()),
        onRecord({ id }) {
          list.add(id);
          union.add(id);
        },
        onBroadcast: ({ id, n }) => broadcast.set(n, id),
        onEnd(out) {
          for (const id of list.get()) out.emit(`list ${id}`);
          out.emit(`union ${ctx.subtask} ${restored.toSorted().join()}`);
          out.emit(`broadcast ${ctx.subtask} ${broadcast.values().toSorted().join()}`);
        },
      };
    })
    .uid('operator');
  return { operator };
}

function windows(events: Events): Results {
  const collecting: Aggregate<string, Event, string[], string> = {
    create: () => [],
    add: (all, { id }) => [...all, id],
    result: (all, { key, window }) => `${key} ${window.start} ${all.toSorted().join()}`,
  };
  const merging = { ...collecting, merge: (a: string[], b: string[]) => [...a, ...b] };
  const tens = events.window(tumbling('10s'));
  const overlapping = events.window(sliding('10s', '5s'));
  const sessions = events.window(session(({ n }: Event) => (n % 4 === 0 ? '1s' : '4s')));
  const minutes = events.window(tumbling('1m'));
  const streams: Results = {
    sliced: overlapping.aggregate(merging),
    unsliced: overlapping.aggregate(collecting),
    lateness: tens.allowedLateness('1m').aggregate(merging),
    reduce: tens.reduce(
      (a, b) => ({ ...a, id: `${a.id}+${b.id}` }),
      ({ id }, _info, out) => out.emit(id),
    ),
    process: tens.process(listed),
    'sliding-process': overlapping.process(listed),
    session: sessions.aggregate(merging),
    'session-process': sessions.process(listed),
    count: events.window(countWindow(3)).aggregate(collecting),
    'sliding-count': events.window(countWindow(4, 3)).process(listed),
    early: minutes.trigger(earlyTrigger('30s')).aggregate(collecting),
    'count-evictor': tens.evictor(countEvictor(3)).aggregate(collecting),
    'time-evictor': minutes.evictor(timeEvictor('15s')).process(listed),
    trigger: minutes
      .trigger<number>({
        name: 'own',
        create: () => 0,
        onRecord(_event, ctx) {
          if (ctx.state++ === 0) ctx.timers.atEventTime(50_000);
        },
        onTimer: (_time, ctx) => (ctx.state === EVENTS / 3 ? 'fire' : 'continue'),
      })
      .process(listed),
    'per-window': minutes.trigger(countTrigger(3)).process<string, string>((all, _info, out, before) => {
      out.emit(`${ids(all)} after ${before.get()}`);
      before.set(ids(all));
    }),
  };
  return Object.fromEntries(Object.entries(streams).map(([name, it]) => [`window-${name}`, it.uid(name)]));
}

function joins(events: Stream<Event>): Results {
  const side = (parity: number): Events => events.filter(({ n }) => n % 2 === parity).keyBy(({ key }) => key);
  const pair = (left?: Event, right?: Event): string => `${left?.id} ${right?.id}`;
  return {
    'window-join': side(0).join(side(1)).window(tumbling('10s')).fullOuter(pair).uid('window-join'),
    'interval-join': side(0).intervalJoin(side(1)).between('-4s', '4s').fullOuter(pair).uid('interval-join'),
  };
}

/** These follow the input that never ends, since the end of input drops processing-time timers. */
function processingTime(lines: Stream<string>): Results {
  const old = lines.filter((line) => line.startsWith('old')).keyBy((line) => line);
  return {
    'processing-timer': old
      .process<string>((ctx) => ({
        onRecord: () => ctx.timers.atProcessingTime(Date.UTC(2021, 0)),
        onTimer: (time, out, domain) => out.emit(`${ctx.key} ${domain} ${time}`),
      }))
      .uid('processing-timer'),
    'processing-window': old
      .window(tumbling('1d', { time: 'processing' }))
      .sum(() => 1)
      .uid('processing-window')
      .map(({ key, start, sum }) => `${key} ${start} ${sum}`),
  };
}

/** Commits each record as pending output, and keeps it in sink state until the input ends. */
function ledger(failsToCommit: boolean): Sink<string, { line: string }> {
  return {
    name: 'ledger',
    states: { held: { kind: 'list' }, all: { kind: 'union' } },
    open(context) {
      const held = context.state<string>('held');
      const all = context.state<string>('all');
      const restored = all.get().toSorted().join();
      const lines: string[] = [];
      return {
        write(records) {
          for (const id of records) {
            lines.push(`sink-pending ${id}`);
            held.add(id);
            all.add(id);
          }
        },
        finish() {
          lines.push(...held.get().map((id) => `sink-list ${id}`));
          lines.push(`sink-union ${context.subtask} ${restored}`);
        },
        prepare: () => lines.splice(0).map((line) => ({ line })),
      };
    },
    commit(pending, { jobId, checkpointId }) {
      // The log would keep a stack, and with it the paths of the machine.
      if (failsToCommit) throw Object.assign(new Error('The output stays pending.'), { stack: '' });
      mkdirSync(`${HERE}/out`, { recursive: true });
      writeFileSync(
        `${HERE}/out/part-ledger-${jobId}-${checkpointId}`,
        pending.map(({ line }) => `${line}\n`).join(''),
      );
    },
  };
}
