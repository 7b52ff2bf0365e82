import type { Duration } from '../config/duration.js';
import type { IntervalJoinOperation, JoinType } from './windowing-operations.js';
import { InputError } from '../support/errors.js';
import { checkOptionNames } from './checks.js';
import { CHAIN_IT, type OpenFeed } from './recorder.js';
import { sideOutputName, type SideOutput } from './side-output.js';
import type { Stream } from './stream.js';
import { checkFlag, parseSignedDuration } from './window-checks.js';
import { synchronous, type NotPromise } from './synchronous.js';
import { watchArguments } from './surplus.js';
import { noteUse, warnUnlessUsed } from './warnings.js';

type Settings = Omit<IntervalJoinOperation, 'kind' | 'type' | 'join'>;

/**
 * What an interval join's function is told besides the two records.
 *
 * @example
 * joined.inner((order, _payment, { leftTime, rightTime }) => ({ order, waitMs: rightTime - leftTime }));
 */
export interface PairInfo<K, LeftTime = number, RightTime = number> {
  readonly key: K;
  /** The event time of the left record, if there is one. */
  readonly leftTime: LeftTime;
  readonly rightTime: RightTime;
}

/**
 * Two keyed streams that are to be joined by how far apart their records are in event time.
 *
 * @example
 * orders.intervalJoin(payments).between(0, '1h').inner((order, payment) => ({ order, payment }));
 */
export class IntervalJoin<K, Left, Right> {
  static {
    watchArguments(this, { between: 3 });
  }

  readonly #feed: OpenFeed;

  /** @internal */
  constructor(feed: OpenFeed) {
    this.#feed = feed;
  }

  /**
   * Pairs records where `left + lower <= right <= left + upper`. Either bound may be negative.
   *
   * @example
   * clicks.intervalJoin(views).between('-10m', 0, { excludeUpper: true });
   */
  between(
    lower: Duration,
    upper: Duration,
    options: { readonly excludeLower?: boolean; readonly excludeUpper?: boolean } = {},
  ): BoundedJoin<K, Left, Right> {
    checkOptionNames(options, ['excludeLower', 'excludeUpper'], 'between()');
    const { excludeLower = false, excludeUpper = false } = options;
    checkFlag(excludeLower, 'between(): excludeLower');
    checkFlag(excludeUpper, 'between(): excludeUpper');
    const lowerMs = parseSignedDuration(lower, 'between(): the lower bound') + (excludeLower ? 1 : 0);
    const upperMs = parseSignedDuration(upper, 'between(): the upper bound') - (excludeUpper ? 1 : 0);
    if (lowerMs > upperMs) {
      throw new InputError(
        `between(): no time lies between ${lower} and ${upper}. Give the lower bound first.`,
      );
    }
    return new BoundedJoin(this.#feed, { lowerMs, upperMs });
  }
}

/**
 * An interval join that has its bounds. A pair is emitted when its second record arrives, and a record
 * without a partner once the watermark shows that none can come.
 *
 * @example
 * const joined: BoundedJoin<string, Order, Payment> = orders.intervalJoin(payments).between(0, '1h');
 */
export class BoundedJoin<K, Left, Right> {
  static {
    watchArguments(this);
  }

  readonly #feed: OpenFeed;
  readonly #settings: Settings;

  /** @internal */
  constructor(feed: OpenFeed, settings: Settings) {
    this.#feed = feed;
    this.#settings = settings;
  }

  /**
   * Sends a side's records that are behind the watermark to a side output, instead of dropping them.
   *
   * @example
   * const late = sideOutput<Payment>('late payments');
   * joined.lateOutputs({ right: late }).inner((order) => order).sideOutput(late).print();
   */
  lateOutputs(outputs: { readonly left?: SideOutput<Left>; readonly right?: SideOutput<Right> }): this {
    checkOptionNames(outputs, ['left', 'right'], 'lateOutputs()');
    const { left, right } = outputs;
    const changed = new BoundedJoin(this.#feed, {
      ...this.#settings,
      ...(left !== undefined && { lateLeft: sideOutputName(left, 'lateOutputs(): left') }),
      ...(right !== undefined && { lateRight: sideOutputName(right, 'lateOutputs(): right') }),
    });
    noteUse(this);
    warnUnlessUsed(
      changed,
      `lateOutputs() has no effect, since the join that it returns is not used. ${CHAIN_IT}`,
    );
    return changed as this;
  }

  /**
   * Emits a result for each pair.
   *
   * @example
   * joined.inner((order, payment) => ({ order: order.id, paid: payment.amount }));
   */
  inner<Out>(join: (left: Left, right: Right, info: PairInfo<K>) => NotPromise<Out>): Stream<Out> {
    return this.#join('inner', join);
  }

  /**
   * Emits a result for each pair, and for each left record that found no partner.
   *
   * @example
   * joined.leftOuter((order, payment) => ({ order: order.id, paid: payment?.amount ?? 0 }));
   */
  leftOuter<Out>(
    join: (
      left: Left,
      right: Right | undefined,
      info: PairInfo<K, number, number | undefined>,
    ) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('leftOuter', join);
  }

  /**
   * Emits a result for each pair, and for each right record that found no partner.
   *
   * @example
   * joined.rightOuter((order, payment) => ({ payment: payment.id, isStray: !order }));
   */
  rightOuter<Out>(
    join: (left: Left | undefined, right: Right, info: PairInfo<K, number | undefined>) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('rightOuter', join);
  }

  /**
   * Emits a result for each pair, and for each record of either side that found no partner.
   *
   * @example
   * joined.fullOuter((order, payment, { key }) => ({ key, isSettled: Boolean(order && payment) }));
   */
  fullOuter<Out>(
    join: (
      left: Left | undefined,
      right: Right | undefined,
      info: PairInfo<K, number | undefined, number | undefined>,
    ) => NotPromise<Out>,
  ): Stream<Out> {
    return this.#join('fullOuter', join);
  }

  #join<Out>(
    type: JoinType,
    typedJoin: (left: never, right: never, info: never) => NotPromise<Out>,
  ): Stream<Out> {
    const join = synchronous(typedJoin, `The argument of ${type}()`) as IntervalJoinOperation['join'];
    noteUse(this);
    return this.#feed.addStep(this.#feed, { kind: 'intervalJoin', ...this.#settings, type, join });
  }
}
