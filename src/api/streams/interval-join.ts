import type { Duration } from '../../config/duration.js';
import type { IntervalJoinOperation, JoinType } from '../windows/operations.js';
import { InputError } from '../../support/errors.js';
import { checkOptionNames } from '../checks.js';
import { USE_RESULT_ADVICE } from '../recorder.js';
import { sideOutputName, type SideOutput } from '../side-output.js';
import type { FluentUpstream, Stream } from './stream.js';
import { checkFlag, parseSignedDuration } from '../windows/checks.js';
import { synchronous, type NotPromise } from '../synchronous.js';
import { watchArguments } from '../surplus.js';
import { markUsed, warnUnlessUsed } from '../warnings.js';

type Settings = Omit<IntervalJoinOperation, 'kind' | 'type' | 'join'>;

/**
 * The third argument of an interval join's function, after the two records.
 *
 * @example
 * joined.inner((order, _payment, { leftTime, rightTime }) => ({ order, waitMs: rightTime - leftTime }));
 */
export interface PairInfo<K, LeftTime = number, RightTime = number> {
  /** The key that both records have. */
  readonly key: K;
  /** The event time of the left record, or undefined if an outer join has no left record. */
  readonly leftTime: LeftTime;
  /** The event time of the right record, or undefined if an outer join has no right record. */
  readonly rightTime: RightTime;
}

/**
 * Two keyed streams to be joined by the distance between their records in event time. Call `between` next.
 *
 * @example
 * orders.intervalJoin(payments).between(0, '1h').inner((order, payment) => ({ order, payment }));
 */
export class IntervalJoin<K, Left, Right> {
  static {
    watchArguments(this, { between: 3 });
  }

  readonly #upstream: FluentUpstream;

  /** @internal */
  constructor(upstream: FluentUpstream) {
    this.#upstream = upstream;
  }

  /**
   * Pairs records whose event times satisfy `left + lower <= right <= left + upper`. Either bound may be
   * negative. Both bounds are inclusive, unless `excludeLower` or `excludeUpper` is set.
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
    return new BoundedJoin(this.#upstream, { lowerMs, upperMs });
  }
}

/**
 * An interval join with its bounds. A pair is emitted when its second record arrives. An outer join emits an
 * unmatched record once the watermark shows that no match can arrive.
 *
 * @example
 * const joined: BoundedJoin<string, Order, Payment> = orders.intervalJoin(payments).between(0, '1h');
 */
export class BoundedJoin<K, Left, Right> {
  static {
    watchArguments(this);
  }

  readonly #upstream: FluentUpstream;
  readonly #settings: Settings;

  /** @internal */
  constructor(upstream: FluentUpstream, settings: Settings) {
    this.#upstream = upstream;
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
    const changed = new BoundedJoin(this.#upstream, {
      ...this.#settings,
      ...(left !== undefined && { lateLeft: sideOutputName(left, 'lateOutputs(): left') }),
      ...(right !== undefined && { lateRight: sideOutputName(right, 'lateOutputs(): right') }),
    });
    markUsed(this);
    warnUnlessUsed(
      changed,
      `lateOutputs() has no effect, since the join that it returns is not used. ${USE_RESULT_ADVICE}`,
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
   * Emits a result for each pair, and for each left record that has no match.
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
   * Emits a result for each pair, and for each right record that has no match.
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
   * Emits a result for each pair, and for each record of either side that has no match.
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
    markUsed(this);
    return this.#upstream.addStep(this.#upstream, { kind: 'intervalJoin', ...this.#settings, type, join });
  }
}
