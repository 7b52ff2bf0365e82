// Flink's keys for restart strategies and failover.
import type { RestartField, Strategy } from '../spec/restart.js';
import type { FlinkKey } from './key.js';
import { choice, decimal, duration, wholeNumber, type Reader } from './readers.js';

function strategyKey(strategy: Strategy, name: string, field: RestartField, reader: Reader): FlinkKey {
  return {
    names: [`restart-strategy.${strategy}.${name}`],
    field: `restart.${field}`,
    reader,
    onlyWith: ['restart.strategy', strategy],
  };
}

export const RESTART_KEYS: readonly FlinkKey[] = [
  {
    names: ['restart-strategy.type', 'restart-strategy'],
    field: 'restart.strategy',
    reader: choice(
      {
        'fixed-delay': { value: 'fixed-delay' },
        'failure-rate': { value: 'failure-rate' },
        'exponential-delay': { value: 'exponential-delay' },
        none: { value: 'none' },
        fallback: {},
      },
      // kubectl reads YAML 1.1, in which an `off` with no quotes is false.
      { off: 'none', false: 'none', disable: 'none', 'no-restart': 'none' },
    ),
    note: '`off` and `disable` mean `none`. `fallback` leaves the choice to a lower-ranked source.',
  },
  strategyKey('fixed-delay', 'attempts', 'attempts', wholeNumber),
  strategyKey('fixed-delay', 'delay', 'delay', duration),
  strategyKey('failure-rate', 'max-failures-per-interval', 'maxFailures', wholeNumber),
  strategyKey('failure-rate', 'failure-rate-interval', 'interval', duration),
  strategyKey('failure-rate', 'delay', 'delay', duration),
  strategyKey('exponential-delay', 'initial-backoff', 'initialDelay', duration),
  strategyKey('exponential-delay', 'max-backoff', 'maxDelay', duration),
  strategyKey('exponential-delay', 'backoff-multiplier', 'multiplier', decimal),
  strategyKey('exponential-delay', 'reset-backoff-threshold', 'resetAfter', duration),
  strategyKey('exponential-delay', 'jitter-factor', 'jitter', decimal),
  strategyKey('exponential-delay', 'attempts-before-reset-backoff', 'attempts', wholeNumber),
  {
    names: ['jobmanager.execution.failover-strategy'],
    field: 'failover',
    reader: choice({ region: { value: 'region' }, full: { value: 'full' } }),
  },
];
