import { InputError } from '../support/errors.js';
import type { Operation, Step } from '../api/graph.js';

/** Returns what a step is called when it has neither a name nor a uid. */
export function kindOf(operation: Operation): string {
  if (operation.kind === 'process') return operation.name ?? operation.kind;
  if (operation.kind === 'source') return operation.source.name;
  return operation.kind === 'sink' ? operation.sink.name : operation.kind;
}

export function nameOf({ name, uid, operation }: Step): string {
  return name ?? uid ?? kindOf(operation);
}

/**
 * Returns each step's uid, by step id. A step without a uid is identified by its kind, so adding a `map`
 * moves no state. Several of one kind are `process-1-of-2` and so on. Adding a third then changes all their
 * uids, and the restore is rejected instead of giving state to the wrong step.
 */
export function assignUids(steps: readonly Step[]): string[] {
  const unnamed = new Map<string, Step[]>();
  for (const step of steps.filter(({ uid }) => uid === undefined)) {
    const kind = kindOf(step.operation);
    unnamed.set(kind, [...(unnamed.get(kind) ?? []), step]);
  }

  const taken = new Set<string>();
  for (const { uid } of steps) {
    if (uid === undefined) continue;
    if (taken.has(uid)) throw new InputError(`Two steps have the uid "${uid}". Give each its own.`);
    taken.add(uid);
  }

  return steps.map((step) => {
    if (step.uid !== undefined) return step.uid;
    const kind = kindOf(step.operation);
    const peers = unnamed.get(kind) ?? [];
    if (peers.length === 1 && !taken.has(kind)) return kind;

    const uid = `${kind}-${peers.indexOf(step) + 1}-of-${peers.length}`;
    if (taken.has(uid))
      throw new InputError(`The uid "${uid}" is that of a step without one. Choose another.`);
    return uid;
  });
}
