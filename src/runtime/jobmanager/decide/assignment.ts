// Assigns a snapshot's splits and state to the subtasks, whatever parallelism they were saved at.
import type { Discovery, Split } from '../../../api/source.js';
import type { Chain, Plan } from '../../../graph/plan.js';
import { partsOfType, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import type { StatePart } from '../../../storage/snapshot/model.js';
import { upTo } from '../../../support/lists.js';
import type { TaskDeployment } from '../../control/messages.js';
import { finderOf } from '../../control/splits.js';
import { fromEncodedValue } from '../../values/codec.js';
import { inFlightShare, keyedShare, operatorShare } from './state-share.js';

/** A task with all that it starts from, before it has a slot. */
export type Assignment = Omit<TaskDeployment, 'slot'>;

export interface OpenedSnapshot {
  /** The full path of the snapshot's folder. */
  readonly path: string;
  readonly metadata: SnapshotMetadata;
}

/**
 * Returns every task of the plan with its share of the splits and state. `splits` is keyed by the source
 * step's id.
 */
export function assignTasks(
  plan: Plan,
  splits: ReadonlyMap<number, readonly Split<unknown>[]>,
  snapshot: OpenedSnapshot | undefined,
): Assignment[] {
  return plan.chains.flatMap((chain) =>
    assignChain(
      plan,
      chain,
      distribute(splits.get(chain.steps[0]) ?? [], chain.parallelism, discoveryOf(plan, chain)),
      snapshot,
    ),
  );
}

/**
 * Assigns each task what it saved itself, for a region's restart. Redistributing could take a split from a
 * region that is still running.
 */
export function resumeTasks(plan: Plan, snapshot: OpenedSnapshot): Assignment[] {
  return plan.chains.flatMap((chain) =>
    assignChain(plan, chain, savedSplits(plan, chain, snapshot), snapshot),
  );
}

/** `splits` has a list for each subtask. */
function assignChain(
  plan: Plan,
  chain: Chain,
  splits: readonly Split<unknown>[][],
  snapshot: OpenedSnapshot | undefined,
): Assignment[] {
  const saved = new Map(
    savedSplits(plan, chain, snapshot)
      .flat()
      .map((split) => [split.id, split]),
  );
  return splitShares(plan, chain, splits).map((share, subtask) => ({
    chain: chain.id,
    subtask,
    ...share,
    keyed: snapshot ? keyedShare(plan, chain, subtask, snapshot) : [],
    steps: snapshot ? operatorShare(plan, chain, subtask, snapshot, { saved, own: share.splits }) : [],
    inFlight: snapshot ? inFlightShare(plan, chain, subtask, snapshot) : [],
  }));
}

function savedSplits(plan: Plan, chain: Chain, snapshot: OpenedSnapshot | undefined): Split<unknown>[][] {
  const head = snapshot?.metadata.steps.find(({ uid }) => uid === plan.steps[chain.steps[0]]?.uid);
  return head?.subtasks.map(splitsIn) ?? upTo(chain.parallelism).map(() => []);
}

export function splitsIn(parts: readonly StatePart[]): Split<unknown>[] {
  return partsOfType(parts, 'operator-list')
    .filter(({ state }) => state === 'splits')
    .flatMap(({ items }) => fromEncodedValue(items) as Split<unknown>[]);
}

/**
 * Reverses `distribute`, so that a source gets its unfinished splits back in the order in which it listed
 * them.
 */
export function interleave<T>(shares: readonly (readonly T[])[]): T[] {
  const rounds = shares.reduce((most, share) => Math.max(most, share.length), 0);
  return Array.from({ length: rounds }).flatMap((_, round) =>
    shares.flatMap((share) => share.slice(round, round + 1)),
  );
}

/**
 * If a source discovers new splits, each subtask is told which of the splits that it could find belong to
 * other subtasks.
 */
function splitShares(
  plan: Plan,
  chain: Chain,
  shares: readonly Split<unknown>[][],
): Pick<Assignment, 'splits' | 'splitsElsewhere'>[] {
  const discovery = discoveryOf(plan, chain);
  if (!discovery || discovery.keyOf) return shares.map((splits) => ({ splits }));

  const all = shares.map((splits) => ({ splits, splitsElsewhere: new Array<string>() }));
  for (const [holder, splits] of shares.entries()) {
    for (const { id } of splits) {
      const finder = finderOf(id, chain.parallelism);
      if (finder !== holder) all[finder]?.splitsElsewhere.push(id);
    }
  }
  return all;
}

function discoveryOf(plan: Plan, chain: Chain): Discovery<unknown> | undefined {
  const operation = plan.steps[chain.steps[0]]?.operation;
  return operation?.kind === 'source' ? operation.source.discovery : undefined;
}

function distribute(
  splits: readonly Split<unknown>[],
  parallelism: number,
  discovery: Discovery<unknown> | undefined,
): Split<unknown>[][] {
  const shares = Array.from({ length: parallelism }, (): Split<unknown>[] => []);
  const keyless: Split<unknown>[] = [];
  for (const split of splits) {
    const key = discovery?.keyOf?.(split);
    (key === undefined ? keyless : shares[finderOf(key, parallelism)])?.push(split);
  }
  const workOf = (share: readonly Split<unknown>[]): number => share.filter(({ done }) => !done).length;
  const idlestFirst = shares.toSorted((a, b) => workOf(a) - workOf(b));
  // Finished splits come last, so that the work that is left is spread evenly.
  const ordered = [...keyless.filter(({ done }) => !done), ...keyless.filter(({ done }) => done)];
  ordered.forEach((split, index) => idlestFirst[index % parallelism]?.push(split));
  return shares;
}
