import type { Sink } from '../api/sink.js';
import type { TestOutput } from './controls.js';

export class Collected<T> implements TestOutput<T> {
  readonly records: T[] = [];
  #committed = 0;
  #taken = 0;

  /** Under the name of the sink that it replaces, from which a default uid follows. */
  asSink(name: string): Sink<T> {
    return { name, open: () => ({ write: (records) => records.forEach((it) => this.records.push(it)) }) };
  }

  take(): T[] {
    const fresh = this.records.slice(this.#taken);
    this.#taken = this.records.length;
    return fresh;
  }

  commit(): void {
    this.#committed = this.records.length;
  }

  rollBack(): void {
    this.records.length = this.#committed;
  }
}
