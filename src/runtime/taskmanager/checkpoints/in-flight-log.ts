import { checkpointFolder, keyIn } from '../../../storage/layout.js';
import type { InFlight } from '../../../storage/snapshot/in-flight.js';
import type { ObjectStore } from '../../../storage/stores/object-store.js';
import type { Batch } from '../../batch/batch.js';
import { toInFlightBlock } from '../../batch/encoding.js';

export interface InFlightTarget {
  readonly store: ObjectStore;
  readonly checkpointId: number;
  readonly fileName: string;
  readonly signal: AbortSignal;
}

/**
 * Collects the records that belong before a checkpoint, but that a task had not processed when it took its
 * snapshot.
 */
export class InFlightLog {
  readonly #inputs = new Set<string>();
  readonly #unsent: Buffer[] = [];
  #size = 0;
  #isClosed = false;
  #wake: (() => void) | undefined;

  /** Encodes the records at once, since a step may change a record in place. */
  add(input: string, batch: Batch): void {
    if (batch.values.length === 0) return;
    const block = toInFlightBlock(input, batch);
    this.#inputs.add(input);
    this.#unsent.push(block);
    this.#size += block.length;
    this.#wake?.();
  }

  /** Ends the log. Call it once the barrier has arrived on every channel. */
  close(): void {
    this.#isClosed = true;
    this.#wake?.();
  }

  /** Uploads the records as they arrive. An empty log produces no file and no part. */
  async save({ store, checkpointId, fileName, signal }: InFlightTarget): Promise<InFlight[]> {
    signal.addEventListener('abort', () => this.#wake?.());
    if (!(await this.#hasMore(signal))) return [];
    await store.upload(keyIn(checkpointFolder(checkpointId), fileName), this.#chunks(signal));
    const file = { scope: 'snapshot', name: fileName, size: this.#size } as const;
    return [{ type: 'in-flight', files: [file], inputs: [...this.#inputs] }];
  }

  async *#chunks(signal: AbortSignal): AsyncGenerator<Uint8Array> {
    while (await this.#hasMore(signal)) yield Buffer.concat(this.#unsent.splice(0));
  }

  async #hasMore(signal: AbortSignal): Promise<boolean> {
    while (this.#unsent.length === 0 && !this.#isClosed && !signal.aborted) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    signal.throwIfAborted();
    return this.#unsent.length > 0;
  }
}
