import { upTo } from '../support/lists.js';
import { spanOf, taskKey, type Edge, type Plan, type TaskId } from './plan.js';
import { isPointwise, receiversOf } from './targets.js';

type Layout = Pick<Plan, 'chains' | 'edges'>;

/** Tasks that exchange records, directly or through others, form a region and can only restart together. */
export class Regions {
  /** Indexed by region. The same plan gives the same numbers in every process. */
  readonly members: readonly (readonly TaskId[])[];
  readonly #numbers = new Map<string, number>();

  constructor(plan: Layout) {
    const groups = new Groups();
    for (const edge of plan.edges) {
      for (const [one, other] of linksOf(plan, edge)) groups.join(taskKey(one), taskKey(other));
    }

    const regions = new Map<string, TaskId[]>();
    for (const { id: chain, parallelism } of plan.chains) {
      for (const subtask of upTo(parallelism)) {
        const name = groups.nameOf(taskKey({ chain, subtask }));
        const tasks = regions.get(name) ?? [];
        tasks.push({ chain, subtask });
        regions.set(name, tasks);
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

  /** Undefined for a task that the plan does not have. */
  of(task: TaskId): number | undefined {
    return this.#numbers.get(taskKey(task));
  }
}

/** Enough pairs of tasks to connect all that the edge connects. */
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

/** Disjoint sets, each named after one of its members. */
class Groups {
  readonly #parents = new Map<string, string>();

  join(one: string, other: string): void {
    const [kept, merged] = [this.nameOf(one), this.nameOf(other)];
    if (kept !== merged) this.#parents.set(merged, kept);
  }

  nameOf(member: string): string {
    const path: string[] = [];
    let name = member;
    for (let parent; (parent = this.#parents.get(name)) !== undefined; name = parent) path.push(name);
    for (const passed of path) this.#parents.set(passed, name);
    return name;
  }
}
