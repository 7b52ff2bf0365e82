import { elements, type Environment, type RunningSum, type Sink, type Stream } from 'streamjob';
import { expectTypeOf } from 'vitest';

declare const env: Environment;
const orders = env.from(elements([{ id: 1, user: 'ada', total: 5 }]));
const rules = env.from(elements([{ user: 'ada', limit: 9 }]));
type Order = { id: number; user: string; total: number };
type Rule = { user: string; limit: number };
const byUser = orders.keyBy((order) => order.user);

const processed = byUser.process<string>((ctx) => {
  expectTypeOf(ctx.key).toEqualTypeOf<string>();
  expectTypeOf(ctx.listState<Order>('list', { ttl: '1h' }).get()).toEqualTypeOf<readonly Order[]>();
  expectTypeOf(ctx.mapState<[string, number], Date>('map').keys()).toEqualTypeOf<[string, number][]>();
  expectTypeOf(ctx.reducingState<number>('most', Math.max).get()).toEqualTypeOf<number | undefined>();
  const total = ctx.aggregatingState('total', {
    create: () => 0,
    add: (sum, order: Order) => sum + order.total,
    result: (sum) => sum.toFixed(2),
  });
  expectTypeOf(total.get()).toEqualTypeOf<string | undefined>();
  ctx.valueState<{ sum: number }>('sum', { version: 2, migrate: (sum: number) => ({ sum }) });
  // @ts-expect-error -- a migration gives the new type
  ctx.valueState<{ sum: number }>('sum', { version: 2, migrate: (sum: number) => sum });
  // @ts-expect-error -- an object is no key
  ctx.mapState<Order, number>('map');
  // @ts-expect-error -- only keyed state expires
  ctx.operatorListState('list', { ttl: '1h' });
  // @ts-expect-error -- there is no broadcast input
  ctx.broadcastState('rules');
  return { async open() {}, onRecord: (order) => total.add(order), onEnd: (out) => out.emit('end') };
});
expectTypeOf(processed).toEqualTypeOf<Stream<string>>();

orders.process((ctx) => {
  // @ts-expect-error -- there are no keys
  ctx.valueState('value');
  return { onRecord: (order) => expectTypeOf(order).toEqualTypeOf<Order>() };
});

orders.connect(rules).process<number>(() => ({
  onFirst: (order, out) => out.emit(order.total),
  onSecond: (rule) => expectTypeOf(rule).toEqualTypeOf<Rule>(),
}));
byUser.connect(rules.keyBy((rule) => rule.user)).process<string>((ctx) => ({
  onFirst: (order) => ctx.timers.atEventTime(order.id),
  onSecond: (rule) => expectTypeOf(rule).toEqualTypeOf<Rule>(),
  onTimer: (_time, out) => out.emit(ctx.key),
}));
// @ts-expect-error -- the keys differ in type
byUser.connect(rules.keyBy((rule) => rule.limit));
// @ts-expect-error -- the second stream has no keys
byUser.connect(rules);

orders.connect(rules.broadcast()).process((ctx) => {
  const limits = ctx.broadcastState<string, number>('limits');
  // @ts-expect-error -- there are no keys
  ctx.timers.atEventTime(0);
  return {
    onRecord: (order) => limits.get(order.user),
    onBroadcast: (rule) => limits.set(rule.user, rule.limit),
  };
});
byUser.connect(rules.broadcast().name('check')).process((ctx) => {
  const seen = ctx.mapState<number, Order>('seen');
  const most = ctx.reducingState<number>('most', Math.max);
  return {
    onRecord: (order) => seen.set(order.id, order),
    onBroadcast() {
      ctx.forEachKey(seen, (key) => expectTypeOf(key).toEqualTypeOf<string>());
      ctx.forEachKey(most, () => most.clear());
    },
  };
});

expectTypeOf(orders.mapAsync(async (order) => order.total)).toEqualTypeOf<Stream<number>>();
expectTypeOf(
  orders.mapAsync(async (order) => order.user, {
    timeout: '1s',
    onTimeout: (order) => order.id,
    retry: { attempts: 2, ifResult: (user) => user.length === 0 },
  }),
).toEqualTypeOf<Stream<string | number>>();
expectTypeOf(
  orders.processAsync(() => ({ onRecord: async (order) => [order.user], onTimeout: () => [] })),
).toEqualTypeOf<Stream<string>>();

expectTypeOf(byUser.sum('total')).toEqualTypeOf<Stream<RunningSum<string>>>();
expectTypeOf(byUser.maxBy((order) => order.total)).toEqualTypeOf<Stream<Order>>();
expectTypeOf(byUser.reduce((a, b) => ({ ...b, total: a.total + b.total }))).toEqualTypeOf<Stream<Order>>();
// @ts-expect-error -- the field holds no number
byUser.sum('user');

const buffering: Sink<Order> = {
  name: 'buffering',
  states: { buffer: { kind: 'list' } },
  open(context) {
    const buffer = context.state<Order>('buffer');
    return { write: (records) => records.forEach((it) => buffer.add(it)), finish: () => buffer.clear() };
  },
};
orders.to(buffering);
