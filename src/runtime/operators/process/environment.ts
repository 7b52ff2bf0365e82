import type { StepContext } from '../../../api/process/process.js';
import { HeapBackend } from '../../state/heap/heap-backend.js';
import type { KeyedBackend } from '../../state/backend.js';
import { LateUse } from '../late-use.js';
import type { OperatorSetup, TaskServices } from '../operator.js';
import type { RunningCode } from '../progress/entry-key-types.js';
import { UserMetrics } from '../user-metrics.js';

/** The environment is everything that a user's outer function can reach. */
export interface FunctionEnvironment {
  readonly context: StepContext;
  readonly clock: Pick<TaskServices, 'now' | 'schedule'>;
  readonly keyedStates: () => KeyedBackend;
  readonly code: RunningCode;
  /** `lateUse` is undefined in a dry run. */
  readonly lateUse?: LateUse;
}

export function environmentOf(setup: OperatorSetup): FunctionEnvironment {
  const { step, task, metrics, keyedStates } = setup;
  const { subtask, parallelism, signal } = task.connectorContext(step);
  return {
    context: { subtask, parallelism, signal, metrics, now: () => task.now() },
    clock: task,
    keyedStates,
    code: { codeDigest: task.codeDigest, warn: (message) => task.warn(`Step "${step.name}": ${message}`) },
    lateUse: new LateUse(setup),
  };
}

/** Returns an environment for running the outer function only to find out what it declares. */
export function dryRunEnvironment(): FunctionEnvironment {
  const clock = { now: () => 0, schedule: () => () => {} };
  const metrics = new UserMetrics('');
  return {
    context: { subtask: 0, parallelism: 1, signal: AbortSignal.abort(), metrics, now: clock.now },
    clock,
    keyedStates: () => new HeapBackend(),
    code: { codeDigest: '', warn: () => {} },
  };
}
