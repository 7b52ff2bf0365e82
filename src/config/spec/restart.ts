// Each restart strategy reads its own fields and has its own defaults.
import type * as z from 'zod';
import type { restart } from './policy-fields.js';

type Written = z.output<typeof restart>;
export type Strategy = Written['strategy'];
export type RestartField = Exclude<keyof Written, 'strategy'>;

const DEFAULTS = {
  'fixed-delay': { attempts: 3, delay: 10_000 },
  'failure-rate': { maxFailures: 1, interval: 60_000, delay: 10_000 },
  'exponential-delay': {
    initialDelay: 1_000,
    maxDelay: 60_000,
    multiplier: 1.5,
    jitter: 0.1,
    resetAfter: 3_600_000,
  },
  none: {},
};

export const STRATEGIES_BY_FIELD: Readonly<Record<RestartField, readonly Strategy[]>> = {
  attempts: ['fixed-delay', 'exponential-delay'],
  delay: ['fixed-delay', 'failure-rate'],
  resetAfter: ['fixed-delay', 'exponential-delay'],
  maxFailures: ['failure-rate'],
  interval: ['failure-rate'],
  initialDelay: ['exponential-delay'],
  maxDelay: ['exponential-delay'],
  multiplier: ['exponential-delay'],
  jitter: ['exponential-delay'],
};

export type Restart = { [S in Strategy]: Written & { strategy: S } & (typeof DEFAULTS)[S] }[Strategy];

const HEALTHY_MS = 10 * 60_000;
const { attempts, delay } = DEFAULTS['fixed-delay'];

/** This strategy applies if no field of `restart` is set anywhere. */
export const UNSET_RESTART: Readonly<Record<'node' | 'flink', Restart>> = {
  node: { strategy: 'fixed-delay', attempts, delay, resetAfter: HEALTHY_MS },
  // Flink's fixed-delay never resets its count. Its exponential-delay does, and can be held to one delay.
  flink: withRestartDefaults({
    strategy: 'exponential-delay',
    attempts,
    initialDelay: delay,
    maxDelay: delay,
    jitter: 0,
    resetAfter: HEALTHY_MS,
  }),
};

export function withRestartDefaults({ strategy, ...fields }: Written): Restart {
  return { strategy, ...DEFAULTS[strategy], ...fields } as Restart;
}

export function isIgnoredBy(strategy: unknown, field: string | undefined): boolean {
  return Object.entries(STRATEGIES_BY_FIELD).some(
    ([name, strategies]) => name === field && !strategies.some((reader) => reader === strategy),
  );
}
