// Runs a watching source one listing at a time, as the runtime does.
import { onTestFinished, vi } from 'vitest';
import type { Source, Split } from '../../src/api/source.js';
import { finderOf } from '../../src/runtime/control/splits.js';
import { upTo } from '../../src/support/lists.js';
import { contextOf } from './helpers.js';

export class Watching {
  readonly warnings: string[] = [];
  #records: any[] = [];
  #subtasks: { context: any; splits: Split<any>[] }[] = [];
  readonly #source: Source<any>;

  /** The clock is set ahead, so that each file looks as if its writer had left it alone for that long. */
  constructor(source: Source<any>, { aheadMs = 10_000 } = {}) {
    this.#source = source;
    vi.useFakeTimers({ toFake: ['Date'], now: vi.getRealSystemTime() + aheadMs, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
  }

  get splits(): Split<any>[] {
    return this.#subtasks.flatMap(({ splits }) => splits);
  }

  /** Starts the job, or restarts it from where it is. */
  async start(parallelism = 3, restored = this.splits): Promise<this> {
    const warn = (message: string) => this.warnings.push(message);
    const saved = JSON.parse(JSON.stringify(restored));
    const splits = await this.#source.splits({ ...contextOf({ parallelism, warn }), restored: saved });
    const subtaskOf = (split, index) => {
      const key = this.#source.discovery.keyOf(split);
      return key === undefined ? index % parallelism : finderOf(key, parallelism);
    };
    this.#subtasks = upTo(parallelism).map((subtask) => ({
      context: contextOf({ subtask, parallelism, warn }),
      splits: splits.filter((split, index) => subtaskOf(split, index) === subtask),
    }));
    return this;
  }

  async list(): Promise<void> {
    for (const subtask of this.#subtasks) {
      const { context, splits } = subtask;
      const owns = (key: string) => finderOf(key, context.parallelism) === context.subtask;
      subtask.splits = [...(await this.#source.discovery.list(context, { splits, owns }))];
    }
  }

  /** Reads up to so many batches of each unfinished split. */
  async read(batchesMax = Infinity): Promise<void> {
    for (const { context, splits } of this.#subtasks) {
      const reader = await this.#source.open(context);
      for (const [index, split] of splits.entries()) {
        let batches = 0;
        for await (const { records, position } of split.done ? [] : reader.read(split)) {
          this.#records.push(...records);
          splits[index] = { id: split.id, position };
          if (++batches === batchesMax) break;
        }
        if (!split.done && batches < batchesMax) splits[index] = { ...splits[index], done: true };
      }
    }
  }

  /** Goes on until a change has had all its effects, and gives the records since the last call, sorted. */
  async settle(): Promise<any[]> {
    for (const _ of upTo(3)) {
      await this.read();
      await this.list();
    }
    await this.read();
    return this.#records.splice(0).sort((a, b) => (a < b ? -1 : Number(a > b)));
  }
}
