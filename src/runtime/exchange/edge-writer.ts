import { describeValue } from '../../api/checks.js';
import type { Key } from '../../api/process.js';
import type { Partitioning } from '../../graph/graph.js';
import { keyGroupOf, subtaskOf } from '../../graph/key-groups.js';
import { BatchBuilder } from '../operators/batch-builder.js';
import { BATCH_RECORDS, type Batch, type Counters, type Output, type Work } from '../operators/operator.js';
import { Copier } from './copier.js';
import type { Item, Outlet } from './outlet.js';
import { RECORD_BYTES_MAX, unportable } from './values.js';

const BATCH_BYTES = 256 * 1024;
const FLUSH_AFTER_MS = 5;
const KEY_LENGTH_MAX = 64 * 1024;

/** The records that wait to be sent to one subtask. */
class Lane {
  readonly outlet: Outlet;
  readonly batch = new BatchBuilder();
  bytes = 0;
  #sentWatermark = -Infinity;

  constructor(outlet: Outlet) {
    this.outlet = outlet;
  }

  flush(watermark: number): void {
    if (this.batch.size === 0 && watermark === this.#sentWatermark) return;
    const { values, times, keys } = this.batch.take();
    this.bytes = 0;
    this.#sentWatermark = watermark;
    this.outlet.send({ type: 'records', values, times, keys, watermark });
  }
}

export interface EdgeRoute {
  readonly partitioning: Partitioning;
  /** One for each subtask that this one sends to. */
  readonly outlets: readonly Outlet[];
  readonly subtask: number;
  readonly maxParallelism: number;
}

/** Deals records out to the next chain. It copies each, so a local edge behaves as a remote one does. */
export class EdgeWriter implements Output {
  readonly #keyOf: ((record: unknown) => unknown) | undefined;
  readonly #lanes: readonly Lane[];
  readonly #maxParallelism: number;
  readonly #counters: Counters;
  readonly #copier = new Copier();
  #turn: number;
  #watermark = -Infinity;
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(route: EdgeRoute, counters: Counters, signal: AbortSignal) {
    this.#keyOf = route.partitioning.kind === 'key' ? route.partitioning.keyOf : undefined;
    this.#lanes = route.outlets.map((outlet) => new Lane(outlet));
    this.#maxParallelism = route.maxParallelism;
    this.#counters = counters;
    this.#turn = route.subtask;
    signal.addEventListener('abort', () => clearTimeout(this.#flushTimer));
  }

  *process(batch: Batch): Work {
    this.#counters.recordsOut += batch.values.length;
    let index = 0;
    while (index < batch.values.length) {
      index = this.#deal(batch, index);
      this.#flushSoon();
      for (const { outlet } of this.#lanes) if (outlet.hasBacklog) yield outlet.cleared();
    }
  }

  // oxlint-disable-next-line require-yield -- the watermark rides on the next batch
  *advance(watermark: number): Work {
    if (watermark <= this.#watermark) return;
    this.#watermark = watermark;
    this.#flushSoon();
  }

  /** Sends the item to every subtask, behind all records so far. It does not wait for credit. */
  broadcast(item: Item): void {
    for (const lane of this.#lanes) {
      lane.flush(this.#watermark);
      lane.outlet.send(item);
    }
  }

  /** Stops early when a lane is out of credit, and gives the index to go on from. */
  #deal({ values, times }: Batch, index: number): number {
    const keyOf = this.#keyOf;
    const copier = this.#copier;
    while (index < values.length) {
      const value = values[index];
      const key = keyOf && checkedKey(keyOf(value));
      const lane = this.#laneFor(key);

      const copy = copier.copy(value);
      if (!copier.portable || copier.bytes > RECORD_BYTES_MAX) throw refusal(value, copier);
      lane.batch.add(copy, times ? (times[index] as number) : Number.NaN, key);
      lane.bytes += copier.bytes + (typeof key === 'string' ? key.length : 0);
      index++;

      if (lane.batch.size >= BATCH_RECORDS || lane.bytes >= BATCH_BYTES) {
        lane.flush(this.#watermark);
        if (lane.outlet.hasBacklog) break;
      }
    }
    return index;
  }

  #laneFor(key: Key | undefined): Lane {
    const lanes = this.#lanes;
    if (lanes.length === 1) return lanes[0] as Lane;
    if (key === undefined) return lanes[(this.#turn = (this.#turn + 1) % lanes.length)] as Lane;
    return lanes[
      subtaskOf(keyGroupOf(key, this.#maxParallelism), this.#maxParallelism, lanes.length)
    ] as Lane;
  }

  #flushSoon(): void {
    this.#flushTimer ??= setTimeout(() => {
      this.#flushTimer = undefined;
      for (const lane of this.#lanes) {
        if (lane.outlet.hasBacklog) this.#flushSoon();
        else lane.flush(this.#watermark);
      }
    }, FLUSH_AFTER_MS);
  }
}

function checkedKey(key: unknown): Key {
  // Adding 0 turns -0 into 0, which is the same key.
  if (typeof key === 'number' && !Number.isNaN(key)) return key + 0;
  if (typeof key === 'string') {
    if (key.length <= KEY_LENGTH_MAX) return key;
    throw new RangeError(`keyBy gave a key of ${key.length} characters. The limit is ${KEY_LENGTH_MAX}.`);
  }
  if (typeof key === 'bigint' || typeof key === 'boolean') return key;
  throw new TypeError(
    `keyBy gave ${describeValue(key)} as a key. Return a string, number, bigint or boolean; for several fields, join them in a string.`,
  );
}

function refusal(record: unknown, { portable, bytes }: Copier): Error {
  if (!portable) return unportable(record, 'A record cannot be sent to the next step');
  return new RangeError(`A record has about ${bytes} bytes. The limit is ${RECORD_BYTES_MAX}: split it up.`);
}
