import type { PlannedStep } from '../../../graph/plan.js';
import { describeWait, STALL_MS_MIN, type Stall } from '../../control/stalls.js';
import { labelOf } from '../../loader/job-failure.js';
import type { TaskManagerId } from '../decide/placement.js';

interface ConnectorCall {
  readonly step: PlannedStep;
  readonly hook: string;
  readonly startedAt: number;
}

/** Tracks the stalls that TaskManagers report, and the JobManager's own calls into connectors. */
export class StallTracker {
  readonly #reported = new Map<TaskManagerId, readonly Stall[]>();
  readonly #calls = new Set<ConnectorCall>();

  record(taskManager: TaskManagerId, stalls: readonly Stall[] = []): void {
    if (stalls.length > 0) this.#reported.set(taskManager, stalls);
    else this.#reported.delete(taskManager);
  }

  forgetReports(): void {
    this.#reported.clear();
  }

  /** Returns a function to call when the call has ended. */
  watchCall(step: PlannedStep, hook: string, startedAt: number): () => void {
    const call = { step, hook, startedAt };
    this.#calls.add(call);
    return () => void this.#calls.delete(call);
  }

  longest(now: number): Stall | undefined {
    const own = Array.from(this.#calls, ({ step, hook, startedAt }) => {
      const ms = now - startedAt;
      return { message: describeWait(labelOf(step), hook, ms), ms };
    });
    const all = [...own, ...[...this.#reported.values()].flat()].filter(({ ms }) => ms >= STALL_MS_MIN);
    return all.toSorted((a, b) => b.ms - a.ms)[0];
  }
}
