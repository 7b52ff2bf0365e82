// What a test does in place of a source. All records come by the first subtask, so their order is the test's.
import type { Plan } from '../graph/plan.js';
import { detach } from '../runtime/values/copier.js';
import type { Work } from '../runtime/operators/operator.js';
import { WatermarksOperator } from '../runtime/operators/event-time/watermarks.js';
import { itemAt } from '../support/lists.js';
import type { TestTask } from './test-task.js';

export type InputEvent = { readonly source: string } & (
  | { readonly type: 'records'; readonly values: readonly unknown[]; readonly times: number[] | undefined }
  | { readonly type: 'watermark'; readonly watermark: number }
);

/** Undefined for a task that does not start with a source. */
export function sourceOf({ setup: { plan, id } }: TestTask): string | undefined {
  const head = itemAt(plan.steps, itemAt(plan.chains, id.chain).steps[0]);
  return head.operation.kind === 'source' ? head.uid : undefined;
}

export function uidsOf(plan: Plan, kind: 'source' | 'sink'): string[] {
  return plan.steps.filter(({ operation }) => operation.kind === kind).map(({ uid }) => uid);
}

export function feed(tasks: readonly TestTask[], event: InputEvent): void {
  const task = tasks.find((it) => sourceOf(it) === event.source && it.setup.id.subtask === 0);
  task?.enqueue(() => perform(task, event));
}

/** As a real source does in a subtask that has no split, or has read them all. */
export function endSource(task: TestTask): void {
  task.enqueue(function* () {
    task.splits.finish(0);
    yield* task.chain.head.advance(Infinity);
    task.hasEnded = true;
  });
}

function* perform({ chain, splits }: TestTask, event: InputEvent): Work {
  if (event.type === 'records') {
    splits.beginTurn(0);
    const read = { placeOf: (index: number) => `record ${index + 1} of those sent to "${event.source}"` };
    // Copies, since the job may change them and a crash sends them again.
    return yield* chain.head.process({ values: event.values.map(detach), times: event.times, read });
  }
  yield* chain.head.advance(event.watermark);
  // These replace the watermarks from before, so they have to be told.
  for (const { operator } of chain.steps.toReversed()) {
    if (operator instanceof WatermarksOperator) yield* operator.raiseTo(event.watermark);
  }
}
