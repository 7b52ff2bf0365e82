import { keepsUnmatched, type JoinType, type WindowFold, type WindowOutput } from '../windows/operations.js';
import { listFold } from '../windows/folds.js';
import type { Collector } from '../process/process.js';
import type { FluentUpstream, Stream } from './stream.js';
import type { WindowInfo } from '../windows/functions.js';
import { Windows } from './windowed-stream.js';
import type { WindowAssigner } from '../windows/assigners.js';
import { synchronous, type NoPromise, type NotPromise } from '../synchronous.js';
import { watchArguments } from '../surplus.js';

/**
 * A record of either stream, as the trigger, evictor and late output of a window join see it. `side` says
 * which stream it came from, and `record` is the record itself.
 *
 * @example
 * const late = sideOutput<JoinRecord<Order, Payment>>('late');
 */
export type JoinRecord<Left, Right> =
  { readonly side: 'left'; readonly record: Left } | { readonly side: 'right'; readonly record: Right };

/**
 * Two keyed streams to be joined window by window. Call `window` next.
 *
 * @example
 * orders.join(payments).window(tumbling('1m')).inner((order, payment) => ({ order, payment }));
 */
export class WindowJoin<K, Left, Right> {
  static {
    watchArguments(this);
  }

  readonly #upstream: FluentUpstream;

  /** @internal */
  constructor(upstream: FluentUpstream) {
    this.#upstream = upstream;
  }

  /**
   * Sets the windows of the join. Two records form a pair if they have the same key and are in the same
   * window.
   *
   * @example
   * orders.join(payments).window(session('10m'));
   */
  window(assigner: WindowAssigner<JoinRecord<Left, Right>>): JoinedWindows<K, Left, Right> {
    return new JoinedWindows(this.#upstream, assigner, { input: 'joined' });
  }
}

/**
 * Windows that hold the records of two streams. The results are emitted when a window fires.
 *
 * @example
 * const joined: JoinedWindows<string, Order, Payment> = orders.join(payments).window(tumbling('1m'));
 */
export class JoinedWindows<K, Left, Right> extends Windows<K, JoinRecord<Left, Right>> {
  static {
    watchArguments(this);
  }

  /**
   * Emits a result for each pair.
   *
   * @example
   * joined.inner((order, payment, { window }) => ({ order, payment, end: window.end }));
   */
  inner<Out>(join: (left: Left, right: Right, info: WindowInfo<K>) => NotPromise<Out>): Stream<Out> {
    return this.#join('inner', join);
  }

  /**
   * Emits a result for each pair, or for each left record if the window has no right one.
   *
   * @example
   * joined.leftOuter((order, payment) => ({ order: order.id, paid: payment?.amount ?? 0 }));
   */
  leftOuter<Out>(
    join: (left: Left, right: Right | undefined, info: WindowInfo<K>) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('leftOuter', join);
  }

  /**
   * Emits a result for each pair, or for each right record if the window has no left one.
   *
   * @example
   * joined.rightOuter((order, payment) => ({ payment: payment.id, isStray: !order }));
   */
  rightOuter<Out>(
    join: (left: Left | undefined, right: Right, info: WindowInfo<K>) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('rightOuter', join);
  }

  /**
   * Emits a result for each pair, or for each record if the window has records of only one side.
   *
   * @example
   * joined.fullOuter((order, payment, { key }) => ({ key, isSettled: Boolean(order && payment) }));
   */
  fullOuter<Out>(
    join: (left: Left | undefined, right: Right | undefined, info: WindowInfo<K>) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('fullOuter', join);
  }

  /**
   * Passes all of a window's records to the function at once. One of the two lists may be empty.
   *
   * @example
   * joined.coGroup<number>((orders, payments, _info, out) => out.emit(orders.length - payments.length));
   */
  coGroup<Out = unknown, Then = unknown>(
    process: (left: Left[], right: Right[], info: WindowInfo<K>, out: Collector<Out>) => NoPromise<Then>,
  ): Stream<Out> {
    return this.#fold(sidesFold(synchronous(process, 'The argument of coGroup()')));
  }

  #join<Out>(
    type: JoinType,
    typedJoin: (left: never, right: never, info: never) => NotPromise<Out>,
  ): Stream<Out> {
    const join = synchronous(typedJoin, `The argument of ${type}()`) as (
      left: unknown,
      right: unknown,
      info: WindowInfo<K>,
    ) => Out;
    return this.#fold(
      sidesFold<K, unknown, unknown>((left, right, info, out) => {
        if (left.length === 0 && keepsUnmatched(type, 'right')) left.push(undefined);
        if (right.length === 0 && keepsUnmatched(type, 'left')) right.push(undefined);
        out.emitPairs(left, right, (a, b) => join(a, b, info));
      }),
    );
  }

  #fold<Out>(fold: WindowFold): Stream<Out> {
    return this.upstream.addStep(this.upstream, this.operation(fold));
  }
}

function sidesFold<K, Left, Right>(
  finish: (left: Left[], right: Right[], info: WindowInfo<K>, out: WindowOutput) => void,
): WindowFold {
  return listFold<K, JoinRecord<Left, Right>>('join', (records, info, out) => {
    const left = records.filter((each) => each.side === 'left').map(({ record }) => record);
    const right = records.filter((each) => each.side === 'right').map(({ record }) => record);
    finish(left, right, info, out);
  });
}
