// These functions check the handlers that a user's outer function returns.
import { describeValue } from '../../../api/checks.js';
import type { BroadcastHandlers, ConnectedHandlers } from '../../../api/process/two-inputs.js';
import type { TimerHandler } from '../../../api/process/process.js';
import type { ProcessOperation } from '../../../api/graph.js';
import { isNamedLikeHandler, warnOfIgnoredMembers } from '../../../api/surplus.js';
import { synchronous } from '../../../api/synchronous.js';
import { InputError } from '../../../support/errors.js';

/** The step's inputs determine which of these handlers exist. */
export type Handlers = BroadcastHandlers<unknown, unknown, unknown> &
  ConnectedHandlers<unknown, unknown, unknown> &
  TimerHandler<unknown>;

export interface HandlerNames {
  readonly required: readonly string[];
  readonly optional: readonly string[];
  readonly mayBeAsync: readonly string[];
}

export const LIFECYCLE_HOOKS = ['open', 'close'];

const RECORD_HANDLERS = {
  one: ['onRecord'],
  two: ['onFirst', 'onSecond'],
  broadcast: ['onRecord', 'onBroadcast'],
};

export function checkedProcessHandlers(handlers: unknown, { keyed, inputs }: ProcessOperation): Handlers {
  if (!keyed && (handlers as Partial<Handlers> | undefined)?.onTimer !== undefined) {
    throw new InputError('onTimer needs a keyed stream, as timers belong to keys. Call keyBy() first.');
  }
  return checkedHandlers<Handlers>(handlers, {
    required: RECORD_HANDLERS[inputs],
    optional: [...(keyed ? ['onTimer'] : []), 'onSnapshot', 'onEnd', ...LIFECYCLE_HOOKS],
    mayBeAsync: LIFECYCLE_HOOKS,
  });
}

/**
 * Returns the handlers bound to the user's object. A handler that is not awaited throws if it returns a
 * promise.
 */
export function checkedHandlers<Checked>(
  given: unknown,
  { required, optional, mayBeAsync }: HandlerNames,
): Checked {
  const owner = (given ?? {}) as Record<string, () => unknown>;
  const known = [...required, ...optional];
  const checked: Record<string, () => unknown> = {};
  for (const name of known) {
    const handler = owner[name];
    if (handler === undefined && optional.includes(name)) continue;
    const what = `The ${name} that a process function returns`;
    const isAwaited = typeof handler === 'function' && mayBeAsync.includes(name);
    checked[name] = isAwaited
      ? handler.bind(owner)
      : synchronous(handler as () => unknown, what, { owner, subject: `The handler ${name}` });
    if (handler?.constructor.name.endsWith('GeneratorFunction')) {
      throw new InputError(`${what} must not be a generator, since nothing would run it. Remove the *.`);
    }
  }

  // Other fields may be the user's own, but one that is named like a handler would never be called.
  const unknownHandler = Object.keys(owner).find((name) => isNamedLikeHandler(name) && !known.includes(name));
  if (unknownHandler !== undefined) {
    throw new InputError(
      `This step has no handler ${describeValue(unknownHandler)}. It takes ${known.join(', ')}.`,
    );
  }
  const isPlain = Object.getPrototypeOf(owner) === Object.prototype;
  const isSuspect = (name: string): boolean => isPlain || isNamedLikeHandler(name);
  warnOfIgnoredMembers(owner, 'This step', { known, isSuspect });
  return checked as Checked;
}
