// A segment's generated loop works on these objects, which its operator reads between two turns.
import type { Operation } from '../../api/graph.js';
import { BatchWeight } from '../batch/batch-weight.js';
import { createBatch, type Batch } from '../batch/batch.js';

export type FusedOperation = Extract<Operation, { kind: 'map' | 'filter' | 'flatMap' | 'watermarks' }>;

/** A segment is a tree of steps. A step without readers in the segment is an exit, whose records are listed. */
export interface FusedStep {
  readonly id: number;
  readonly name: string;
  readonly operation: FusedOperation;
  /** `fieldsRead` is defined if the function does nothing with its record but read these fields. */
  readonly fieldsRead: readonly string[] | undefined;
  readonly readers: readonly FusedStep[];
  readonly output: TurnOutput;
}

/** The loop tells through this which step it is calling. */
export interface StepMarker {
  /** The loop writes a step's id here before it calls that step. */
  readonly cell: Int32Array;
  /** If this is set, the loop must call `renew` before it calls a step. */
  readonly isClaimed: boolean;
  renew(): void;
}

/** An expansion holds the results of flatMap's function that the loop has yet to take. */
export interface Expansion {
  /** The loop takes `results` from the index `at` on. They have the event time `time`. */
  results: readonly unknown[];
  at: number;
  time: number;
  /** Whether an iterator may have more than `results`. */
  readonly hasIterator: boolean;
  /** Starts to iterate over what the function returned, or throws if that is not iterable. */
  iterate(returned: unknown): void;
  /** Returns up to `count` more results of the iterator. */
  pull(count: number): readonly unknown[];
  rejectionOf(results: readonly unknown[]): Error;
}

/** A turn's output is what one step has emitted in one run of the loop. Only an exit lists all of it. */
export class TurnOutput {
  count = 0;
  values: unknown[] = [];
  times: number[] | undefined;
  /** Only a watermarks step sets `newest`, to the greatest of `times`. */
  newest = -Infinity;
  readonly weight = new BatchWeight();

  /** The next list starts with this length. It has some room to spare, since growing an array is slow. */
  get expectedCount(): number {
    return this.count + (this.count >> 3) + 8;
  }

  /** Lists a record of a step that is not an exit, so that a sample can show it while the task is stuck. */
  keep(value: unknown, time: number): void {
    if (this.weight.isFull) return;
    this.values.push(value);
    (this.times ??= []).push(time);
    this.weight.add(value);
  }

  take(): Batch {
    const batch = createBatch(this.values, this.times);
    this.values = [];
    this.times = undefined;
    this.weight.bytes = 0;
    return batch;
  }
}

/** Lists a segment's steps, each before its readers. */
export function stepsFrom<Step extends { readonly readers: readonly Step[] }>(step: Step): Step[] {
  return [step, ...step.readers.flatMap(stepsFrom)];
}
