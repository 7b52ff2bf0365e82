// These functions say which subtasks an edge connects, and which of them gets a record.
import { withCallSite } from '../api/call-site.js';
import { describeValue } from '../api/checks.js';
import { upTo } from '../support/lists.js';
import type { Partitioning } from '../api/graph.js';
import { keyGroupOf, subtaskOf } from './key-groups.js';
import type { StoredKey } from './keys.js';

/** A span is an edge's partitioning with the parallelism at each of its ends. */
export interface Span {
  readonly partitioning: Partitioning;
  readonly senders: number;
  readonly receivers: number;
}

/** Returns an index into the sender's `receiversOf`. On a keyed edge, `key` is the record's key. */
export type TargetChooser = (record: unknown, key: StoredKey | undefined) => number;

/**
 * Returns whether each subtask is connected only to its neighbours at the other end, instead of to all
 * subtasks.
 */
export function isPointwise({ kind }: Partitioning): boolean {
  return kind === 'forward' || kind === 'rescale';
}

/** Returns the subtasks that get this sender's watermarks and barriers, and may get its records. */
export function receiversOf({ partitioning, senders, receivers }: Span, sender: number): number[] {
  if (!isPointwise(partitioning)) return upTo(receivers);
  if (senders >= receivers) return [Math.ceil(((sender + 1) * receivers) / senders) - 1];
  const firstOf = (subtask: number): number => Math.ceil((subtask * receivers) / senders);
  return range(firstOf(sender), firstOf(sender + 1));
}

export function sendersOf({ partitioning, senders, receivers }: Span, receiver: number): number[] {
  if (!isPointwise(partitioning)) return upTo(senders);
  const firstOf = (subtask: number): number => Math.floor((subtask * senders) / receivers);
  return senders >= receivers ? range(firstOf(receiver), firstOf(receiver + 1)) : [firstOf(receiver)];
}

/** Returns the sender's chooser, or undefined for a broadcast, where every receiver gets its own copy. */
export function targetChooser(span: Span, sender: number, maxParallelism: number): TargetChooser | undefined {
  const { partitioning } = span;
  const count = receiversOf(span, sender).length;
  switch (partitioning.kind) {
    case 'broadcast':
      return undefined;
    case 'forward':
    case 'global':
      return () => 0;
    case 'key': {
      const subtasks = Uint16Array.from(upTo(maxParallelism), (group) =>
        subtaskOf(group, maxParallelism, count),
      );
      return (_record, key) => subtasks[keyGroupOf(key as StoredKey, maxParallelism)] as number;
    }
    case 'custom': {
      const choose = partitioning.subtaskOf;
      return (record) => checkedSubtask(choose(record, count), count, partitioning.origin);
    }
    case 'rebalance':
    case 'rescale': {
      // Each sender starts at a different receiver, so that a few records do not all go to the first subtask.
      let next = sender;
      return () => (next = (next + 1) % count);
    }
  }
}

function checkedSubtask(chosen: unknown, parallelism: number, origin: string | undefined): number {
  if (typeof chosen === 'number' && Number.isInteger(chosen) && chosen >= 0 && chosen < parallelism) {
    return chosen;
  }
  const error = new RangeError(
    `partition()'s function returned ${describeValue(chosen)}. The next step has parallelism ` +
      `${parallelism}, so return a whole number from 0 to ${parallelism - 1}.`,
  );
  throw withCallSite(error, origin);
}

function range(start: number, end: number): number[] {
  return upTo(end - start).map((offset) => start + offset);
}
