import { letsBarriersOvertake } from '../../graph/input-names.js';
import type { Edge } from '../../graph/plan.js';
import { sumOf } from '../../support/lists.js';
import type { RecordWriter } from './record-writer.js';
import type { ChannelItem, LoopMarker } from './output-channel.js';

/** Holds the record writers of all the edges that leave a task. */
export class TaskOutputs {
  readonly #all: RecordWriter[] = [];
  readonly #overtakable: RecordWriter[] = [];
  readonly #inLoop: RecordWriter[] = [];

  get lacksCredit(): boolean {
    return this.#all.some(({ excess }) => excess > 0);
  }

  get awaitsCredit(): boolean {
    return this.#all.some(({ awaitsCredit }) => awaitsCredit);
  }

  get encodedBytes(): number {
    return sumOf(this.#all, ({ encodedBytes }) => encodedBytes);
  }

  add(edge: Edge, writer: RecordWriter): RecordWriter {
    this.#all.push(writer);
    if (letsBarriersOvertake(edge.partitioning)) this.#overtakable.push(writer);
    if (edge.inLoop) this.#inLoop.push(writer);
    return writer;
  }

  broadcast(item: ChannelItem): void {
    for (const writer of this.#all) writer.broadcast(item);
  }

  /**
   * Sends a waiting barrier that has turned unaligned, without credit, on each edge where it may overtake
   * records.
   */
  flushBarrier(): void {
    for (const writer of this.#overtakable) writer.flushBarrier();
  }

  /** Makes each writer that waits for credit check whether it may overdraw. */
  wakeWriters(): void {
    for (const writer of this.#all) writer.wake();
  }

  forwardLoopMarker(marker: LoopMarker): void {
    for (const writer of this.#inLoop) writer.broadcast(marker);
  }

  /** Flushes the edges within a loop, where the wait for a fuller batch would be paid in every round. */
  flushLoop(): void {
    for (const writer of this.#inLoop) writer.flush();
  }
}
