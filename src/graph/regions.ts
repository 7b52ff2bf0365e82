import { itemAt, upTo } from '../support/lists.js';
import { taskKey, type Plan, type TaskId } from './plan.js';

/** Tasks that exchange records, directly or through others, form a region and can only restart together. */
export class Regions {
  /** Indexed by region. The same plan gives the same numbers in every process. */
  readonly members: readonly (readonly TaskId[])[];
  readonly #numbers = new Map<string, number>();

  constructor(plan: Pick<Plan, 'chains' | 'edges'>) {
    const regions = new Map<string, TaskId[]>();
    const groups = connectedChains(plan);
    const shuffled = new Set(
      plan.edges
        .filter(({ partitioning }) => partitioning.kind !== 'forward')
        .map((edge) => groups[edge.toChain]),
    );
    for (const { id: chain, parallelism } of plan.chains) {
      const group = itemAt(groups, chain);
      for (const subtask of upTo(parallelism)) {
        // One edge from all subtasks to all joins the whole group. Without one, each index is on its own.
        const name = shuffled.has(group) ? `${group}` : `${group}/${subtask}`;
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

/** For each chain, a number that it shares with the chains that edges connect it to. */
function connectedChains({ chains, edges }: Pick<Plan, 'chains' | 'edges'>): number[] {
  let groups = chains.map(({ id }) => id);
  for (const { fromChain, toChain } of edges) {
    const [kept, merged] = [itemAt(groups, fromChain), itemAt(groups, toChain)];
    groups = groups.map((group) => (group === merged ? kept : group));
  }
  return groups;
}
