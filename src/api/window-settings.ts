// What can be set between window() and the function that computes the windows.
import { parseDuration, type Duration } from '../config/duration.js';
import { keepsRecords, type WindowFold, type WindowOperation } from './windowing-operations.js';
import { InputError } from '../support/errors.js';
import { describeValue } from './checks.js';
import { checkedEvictor, countEvictor, type Evictor } from './evictors.js';
import { CHAIN_IT, type OpenFeed } from './recorder.js';
import { sideOutputName, type SideOutput } from './side-output.js';
import { watchArguments } from './surplus.js';
import { checkedTrigger, countTrigger, isPurging, purging, type Trigger } from './triggers.js';
import { noteUse, warnOfJob, warnUnlessUsed } from './warnings.js';
import type { CountWindows, WindowAssigner } from './windows.js';

type Settings = Omit<WindowOperation, 'kind' | 'fold'>;

const KINDS = ['tumbling', 'sliding', 'session', 'count', 'global'];

/** Each method gives new windows, and leaves these as they are. */
export class Windows<K, T> {
  static {
    watchArguments(this);
  }

  /** @internal */
  protected readonly feed: OpenFeed;
  readonly #settings: Settings;

  /** @internal */
  constructor(feed: OpenFeed, assigner: WindowAssigner<NoInfer<T>>, settings: Partial<Settings> = {}) {
    if (!KINDS.includes(assigner?.kind)) {
      throw new InputError(`window() takes windows such as tumbling('5m'), not ${describeValue(assigner)}.`);
    }
    this.feed = feed;
    this.#settings = { input: 'keyed', latenessMs: 0, ...settings, assigner: assigner as WindowAssigner };
  }

  /**
   * Keeps each window this long after its end. A record that comes meanwhile fires it again.
   *
   * @example
   * trades.keyBy((trade) => trade.user).window(tumbling('5m')).allowedLateness('1m').sum('amount');
   */
  allowedLateness(lateness: Duration): this {
    this.#checkCanBeLate('allowedLateness()');
    return this.#with('allowedLateness()', {
      latenessMs: parseDuration(lateness, 'The argument of allowedLateness()'),
    });
  }

  /**
   * Sends the records that come too late for all their windows to a side output, instead of dropping them.
   *
   * @example
   * const late = sideOutput<Trade>('late');
   * const totals = windows.lateOutput(late).sum('amount');
   * totals.sideOutput(late).print();
   */
  lateOutput(output: SideOutput<T>): this {
    this.#checkCanBeLate('lateOutput()');
    return this.#with('lateOutput()', { lateOutput: sideOutputName(output, 'lateOutput()') });
  }

  /**
   * Says when a window fires.
   *
   * @example
   * windows.trigger(earlyTrigger('1m')).sum('amount');
   */
  trigger<State = undefined>(trigger: Trigger<T, State, K>): this {
    const checked = checkedTrigger(trigger, 'trigger()');
    this.#checkIsUnset('trigger');
    if (this.#settings.assigner.kind === 'session' && trigger.create && !trigger.merge) {
      throw new InputError('trigger(): sessions can merge, so a trigger with state needs merge(a, b).');
    }
    return this.#with('trigger()', { trigger: checked as Trigger, isPurging: isPurging(trigger) });
  }

  /**
   * Removes records at each firing. The window then keeps its records, also for an aggregate.
   *
   * @example
   * windows.evictor(countEvictor(10)).sum('amount');
   */
  evictor(evictor: Evictor<T, K>): this {
    const checked = checkedEvictor(evictor);
    this.#checkIsUnset('evictor');
    return this.#with('evictor()', { evictor: checked as Evictor });
  }

  /** @internal */
  protected operation(fold: WindowFold): WindowOperation {
    noteUse(this);
    const { assigner, trigger, evictor } = this.#settings;
    if (assigner.kind === 'session' && !fold.merge && !keepsRecords({ fold, evictor })) {
      throw new InputError('aggregate(): sessions can merge, so the aggregate needs merge(a, b).');
    }
    if (assigner.kind === 'global' && !trigger) {
      throw new InputError(
        "globalWindow() never fires by itself. Add .trigger(countTrigger(100)), or .trigger({ onEnd: () => 'fire' }) to fire when the input ends.",
      );
    }
    const settings = { ...this.#settings, ...(assigner.kind === 'count' && counting(assigner)) };
    if (!settings.evictor || fold.name !== 'aggregate') return { kind: 'window', ...settings, fold };

    if (fold.versioning?.migrate) {
      warnOfJob(
        'aggregate(): version and migrate have no effect, since a window with an evictor or a sliding count stores its records and no accumulator. Remove them.',
      );
    }
    return { kind: 'window', ...settings, fold: { ...fold, versioning: undefined } };
  }

  #with(method: string, change: Partial<Settings>): this {
    const Kind = this.constructor as typeof Windows<K, T>;
    const changed = new Kind(this.feed, this.#settings.assigner, { ...this.#settings, ...change });
    noteUse(this);
    warnUnlessUsed(
      changed,
      `${method} has no effect, since the windows that it returns are not used. ${CHAIN_IT}`,
    );
    return changed as this;
  }

  #checkCanBeLate(what: string): void {
    const { assigner } = this.#settings;
    if ('time' in assigner && assigner.time === 'event') return;
    throw new InputError(`${what} is for windows that end in event time. No record is late for these.`);
  }

  #checkIsUnset(part: 'trigger' | 'evictor'): void {
    if (this.#settings.assigner.kind === 'count') {
      throw new InputError(
        `countWindow() takes no ${part}. Use globalWindow() with a trigger of your choice.`,
      );
    }
    if (this.#settings[part]) throw new InputError(`${part}() was called twice, and windows have only one.`);
  }
}

function counting({ size, slide }: CountWindows): Partial<Settings> {
  if (size === slide) return { trigger: purging(countTrigger(size)) };
  return { trigger: countTrigger(slide), evictor: countEvictor(size) };
}
