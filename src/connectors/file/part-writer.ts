import type { SinkWriter } from '../../api/sink.js';
import type { ObjectStore, StagedObject, StagedWriter } from '../../storage/stores/object-store.js';
import type { Printer } from '../formats/printers.js';
import type { PartNames } from './part-names.js';

const BUFFER_CHARACTERS_MAX = 256 * 1024;
export const PART_BYTES_MAX = 128 * 1024 * 1024;

/** Kept in checkpoints, so its shape is part of the stored format. */
export interface PendingPart extends StagedObject {
  /** An upgrade may change the sink's path while this part is pending. */
  readonly folder: string;
}

/** Writes one subtask's records to staged files. A file ends at each checkpoint, and when it is full. */
export class PartWriter implements SinkWriter<unknown, PendingPart> {
  readonly #store: ObjectStore;
  readonly #names: PartNames;
  readonly #printer: Printer;
  #buffered = '';
  #part: StagedWriter | undefined;
  #partBytes = 0;
  #finished: PendingPart[] = [];

  constructor(store: ObjectStore, names: PartNames, printer: Printer) {
    this.#store = store;
    this.#names = names;
    this.#printer = printer;
  }

  async write(records: readonly unknown[]): Promise<void> {
    for (const record of records) {
      this.#buffered += `${this.#printer.line(record)}\n`;
      if (this.#buffered.length >= BUFFER_CHARACTERS_MAX) await this.#flush();
    }
  }

  async prepare(): Promise<readonly PendingPart[]> {
    await this.#flush();
    await this.#finishPart();
    const prepared = this.#finished;
    this.#finished = [];
    return prepared;
  }

  /** No checkpoint knows of these. What cannot be removed now, the next attempt sweeps. */
  async close(): Promise<void> {
    const discards = this.#finished.map((part) => this.#store.discard(part));
    await Promise.allSettled([this.#part?.abort() ?? Promise.resolve(), ...discards]);
  }

  async #flush(): Promise<void> {
    if (this.#buffered === '') return;
    const header = this.#part ? undefined : this.#printer.header;
    const bytes = Buffer.from(header === undefined ? this.#buffered : `${header}\n${this.#buffered}`);
    this.#buffered = '';

    this.#part ??= this.#store.stage(this.#names.next());
    await this.#part.write(bytes);
    this.#partBytes += bytes.length;
    if (this.#partBytes >= PART_BYTES_MAX) await this.#finishPart();
  }

  async #finishPart(): Promise<void> {
    if (!this.#part) return;
    const staged = await this.#part.finish();
    this.#finished.push({ ...staged, folder: this.#store.pathOf('') });
    this.#part = undefined;
    this.#partBytes = 0;
  }
}
