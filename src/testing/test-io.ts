// Test inputs replace the sources, and collected outputs replace the sinks. All records enter through the
// first subtask, so they keep the test's order.
import type { Sink } from '../api/sink.js';
import type { Plan } from '../graph/plan.js';
import { createSourceBatch } from '../runtime/batch/batch.js';
import { detach } from '../runtime/values/copier.js';
import type { Work } from '../runtime/operators/operator.js';
import { WatermarksOperator } from '../runtime/operators/event-time/watermarks.js';
import { itemAt } from '../support/lists.js';
import type { TestOutput } from './controls.js';
import type { TestTask } from './test-task.js';

export type InputEvent = { readonly source: string } & (
  | { readonly type: 'records'; readonly values: readonly unknown[]; readonly times: number[] | undefined }
  | { readonly type: 'watermark'; readonly watermark: number }
);

/**
 * Returns the uid of the source at the head of the task's chain, or undefined if the head is not a source.
 */
export function sourceOf({ setup: { plan, id } }: TestTask): string | undefined {
  const head = itemAt(plan.steps, itemAt(plan.chains, id.chain).steps[0]);
  return head.operation.kind === 'source' ? head.uid : undefined;
}

export function uidsOf(plan: Plan, kind: 'source' | 'sink'): string[] {
  return plan.steps.filter(({ operation }) => operation.kind === kind).map(({ uid }) => uid);
}

export function sendToSource(tasks: readonly TestTask[], event: InputEvent): void {
  const task = tasks.find((it) => sourceOf(it) === event.source && it.setup.id.subtask === 0);
  task?.enqueue(() => processEvent(task, event));
}

/** Ends a source task, as a real source ends in a subtask that has no split or has read all its splits. */
export function endSource(task: TestTask): void {
  task.enqueue(function* () {
    task.splits.finish(0);
    yield* task.chain.head.advance(Infinity);
    task.hasEnded = true;
  });
}

function* processEvent({ chain, splits }: TestTask, event: InputEvent): Work {
  if (event.type === 'records') {
    splits.beginTurn(0);
    const read = { placeOf: (index: number) => `record ${index + 1} of those sent to "${event.source}"` };
    // The records are copied, since the job may change them and a crash replays them.
    return yield* chain.head.process(createSourceBatch(event.values.map(detach), read, event.times));
  }
  yield* chain.head.advance(event.watermark);
  // Watermarks steps ignore the watermarks from upstream, so each is raised directly.
  for (const { operator } of chain.steps.toReversed()) {
    if (operator instanceof WatermarksOperator) yield* operator.raiseTo(event.watermark);
  }
}

/** A `CollectedOutput` replaces a sink. A crash rolls its records back to the last checkpoint. */
export class CollectedOutput<T> implements TestOutput<T> {
  readonly records: T[] = [];
  #committed = 0;
  #taken = 0;

  /**
   * Returns a sink with the name of the one that it replaces, since the default uid follows from that name.
   */
  asSink(name: string): Sink<T> {
    return { name, open: () => ({ write: (records) => records.forEach((it) => this.records.push(it)) }) };
  }

  take(): T[] {
    const records = this.records.slice(this.#taken);
    this.#taken = this.records.length;
    return records;
  }

  commit(): void {
    this.#committed = this.records.length;
  }

  rollBack(): void {
    this.records.length = this.#committed;
  }
}
