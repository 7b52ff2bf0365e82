import {
  countEvictor,
  countTrigger,
  countWindow,
  earlyTrigger,
  globalWindow,
  purging,
  session,
  sideOutput,
  sliding,
  tumbling,
  type Firing,
  type Stream,
  type WindowSum,
} from 'streamjob';
import { expectTypeOf } from 'vitest';

interface Order {
  user: string;
  total: number;
}
interface Payment {
  payer: string;
  amount: number;
}
declare const orders: Stream<Order>;
declare const payments: Stream<Payment>;
const byUser = orders.keyBy((order) => order.user);
const byPayer = payments.keyBy((payment) => payment.payer);
const windows = byUser.window(sliding('1h', '5m'));

expectTypeOf(byUser.window(countWindow(5)).sum('total')).toEqualTypeOf<Stream<WindowSum<string>>>();
expectTypeOf(orders.windowAll(tumbling('1m')).sum('total')).toEqualTypeOf<Stream<WindowSum<undefined>>>();
// @ts-expect-error the field is no number
windows.sum('user');

byUser.window(session((order) => (expectTypeOf(order).toEqualTypeOf<Order>(), order.total)));
orders.windowAll(session((order) => order.total));
// @ts-expect-error sessions have no offset
session('1m', { offset: '1s' });

const totals = windows
  .allowedLateness('1m')
  .lateOutput(sideOutput<Order>('late'))
  .trigger(purging(earlyTrigger('1m')))
  .evictor(countEvictor(5))
  .aggregate({
    create: () => 0,
    add: (total, order) => total + order.total,
    result: (total, { key, firing }) => ({ key, total, firing }),
  });
expectTypeOf(totals).toEqualTypeOf<Stream<{ key: string; total: number; firing: Firing }>>();
// @ts-expect-error the late output is for other records
windows.lateOutput(sideOutput<Payment>('late'));

windows.aggregate({ create: () => 0, add: (total, order) => total + order.total }, (total, { key }) => {
  expectTypeOf(total).toEqualTypeOf<number>();
  expectTypeOf(key).toEqualTypeOf<string>();
});
windows.aggregate({ create: () => 0, add: (count) => count + 1, result: (count) => `${count}` }, (text) => {
  expectTypeOf(text).toEqualTypeOf<string>();
});
windows.reduce(
  (a) => a,
  (order) => void expectTypeOf(order).toEqualTypeOf<Order>(),
);
const news = windows.process<string, number>((all, _info, out, seen) => {
  expectTypeOf(all).toEqualTypeOf<Order[]>();
  expectTypeOf(seen.get()).toEqualTypeOf<number | undefined>();
  // @ts-expect-error it emits text
  out.emit(1);
});
expectTypeOf(news).toEqualTypeOf<Stream<string>>();

byUser.window(globalWindow()).trigger(countTrigger(3));
windows.trigger({
  create: () => ({ total: 0 }),
  onRecord(order, ctx) {
    expectTypeOf(order).toEqualTypeOf<Order>();
    expectTypeOf(ctx.key).toEqualTypeOf<string>();
    expectTypeOf(ctx.state).toEqualTypeOf<{ total: number }>();
    return order.total > 5 ? 'fire' : 'continue';
  },
});
windows.trigger(purging({ onRecord: (order) => (order.total > 5 ? 'fire' : 'continue') }));
// @ts-expect-error no such answer
windows.trigger({ onEnd: () => 'FIRE' });
windows.evictor({ before: (all) => all.filter(({ record }) => record.total > 0) });

const near = byUser.intervalJoin(byPayer).between('-1m', '1h');
expectTypeOf(near.inner((order, payment) => order.total - payment.amount)).toEqualTypeOf<Stream<number>>();
near.leftOuter((order, payment, { leftTime, rightTime }) => {
  expectTypeOf([order, leftTime] as const).toEqualTypeOf<readonly [Order, number]>();
  expectTypeOf(payment).toEqualTypeOf<Payment | undefined>();
  expectTypeOf(rightTime).toEqualTypeOf<number | undefined>();
});
// @ts-expect-error the left record may be missing
near.rightOuter((order) => order.total);
// @ts-expect-error the sides are swapped
near.lateOutputs({ left: sideOutput<Payment>('late') });
// @ts-expect-error it needs its bounds first
byUser.intervalJoin(byPayer).inner(() => 1);

const together = byUser.join(byPayer).window(tumbling('1m')).allowedLateness('5s');
expectTypeOf(together.fullOuter((order) => order)).toEqualTypeOf<Stream<Order | undefined>>();
together.coGroup(
  (left, right) => void expectTypeOf([left, right] as const).toEqualTypeOf<readonly [Order[], Payment[]]>(),
);
byUser
  .join(byPayer)
  .window(session((each) => (each.side === 'left' ? each.record.total : each.record.amount)));
