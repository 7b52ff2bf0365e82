import { upTo } from '../support/lists.js';
import { spanOf, taskKey, type Edge, type Plan, type TaskId } from './plan.js';
import { isPointwise, receiversOf } from './targets.js';

type Layout = Pick<Plan, 'chains' | 'edges'>;

/** Tasks that exchange records, directly or through others, form a region and can only restart together. */
export class Regions {
  /** `members` holds each region's tasks. The same plan gives the same region numbers in every process. */
  readonly members: readonly (readonly TaskId[])[];
  readonly #numbers = new Map<string, number>();

  constructor(plan: Layout) {
    const sets = new UnionFind();
    for (const edge of plan.edges) {
      for (const [one, other] of linksOf(plan, edge)) sets.union(taskKey(one), taskKey(other));
    }

    const regions = new Map<string, TaskId[]>();
    for (const { id: chain, parallelism } of plan.chains) {
      for (const subtask of upTo(parallelism)) {
        const root = sets.find(taskKey({ chain, subtask }));
        const tasks = regions.get(root) ?? [];
        tasks.push({ chain, subtask });
        regions.set(root, tasks);
      }
    }
    this.members = [...regions.values()];
    for (const [region, tasks] of this.members.entries()) {
      for (const task of tasks) this.#numbers.set(taskKey(task), region);
    }
  }

  get taskCount(): number {
    return this.#numbers.size;
  }

  /** Returns the task's region, or undefined if the plan has no such task. */
  of(task: TaskId): number | undefined {
    return this.#numbers.get(taskKey(task));
  }
}

/** Returns enough pairs of tasks to link all the tasks that the edge connects. */
function linksOf(plan: Layout, edge: Edge): [TaskId, TaskId][] {
  const span = spanOf(plan, edge);
  const link = (from: number, to: number): [TaskId, TaskId] => [
    { chain: edge.fromChain, subtask: from },
    { chain: edge.toChain, subtask: to },
  ];
  // The subtasks of a loop decide together when it ends.
  if (isPointwise(edge.partitioning) && !edge.feedback) {
    return upTo(span.senders).flatMap((from) => receiversOf(span, from).map((to) => link(from, to)));
  }
  return [
    ...upTo(span.senders).map((from) => link(from, 0)),
    ...upTo(span.receivers).map((to) => link(0, to)),
  ];
}

/** A union-find structure identifies each set by one of its members, the root. */
class UnionFind {
  readonly #parents = new Map<string, string>();

  union(one: string, other: string): void {
    const [kept, merged] = [this.find(one), this.find(other)];
    if (kept !== merged) this.#parents.set(merged, kept);
  }

  find(member: string): string {
    const path: string[] = [];
    let root = member;
    for (let parent; (parent = this.#parents.get(root)) !== undefined; root = parent) path.push(root);
    for (const passed of path) this.#parents.set(passed, root);
    return root;
  }
}
