import type { StoredKey } from '../../graph/keys.js';
import type { Partitioning } from '../../graph/graph.js';
import { keyGroupOf, subtaskOf } from '../../graph/key-groups.js';
import type { Batch, Counters, Inlet, Work } from '../operators/operator.js';
import { Lane } from './lane.js';
import type { Item, Outlet } from './outlet.js';
import { Packer, type Parcel } from './parcel.js';

const FLUSH_AFTER_MS = 5;

export interface EdgeRoute {
  readonly partitioning: Partitioning;
  /** One for each subtask that this one sends to. */
  readonly outlets: readonly Outlet[];
  readonly subtask: number;
  readonly maxParallelism: number;
}

/** Deals records out to the next chain. It copies each, so a local edge behaves as a remote one does. */
export class EdgeWriter implements Inlet {
  readonly #packer: Packer;
  readonly #lanes: readonly Lane[];
  readonly #maxParallelism: number;
  readonly #counters: Counters;
  #turn: number;
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(route: EdgeRoute, counters: Counters, signal: AbortSignal) {
    this.#packer = new Packer(route.partitioning.kind === 'key' ? route.partitioning.keyOf : undefined);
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
      const parcel = this.#packer.pack(batch, index);
      index += parcel.values.length;
      this.#deal(parcel);
      this.#flushSoon();
      for (const { outlet } of this.#lanes) if (outlet.hasBacklog) yield outlet.cleared();
    }
  }

  // oxlint-disable-next-line require-yield -- a watermark never waits for credit
  *advance(watermark: number): Work {
    for (const lane of this.#lanes) lane.watermark = Math.max(lane.watermark, watermark);
    this.#flushSoon();
  }

  setIdle(isIdle: boolean): void {
    for (const lane of this.#lanes) lane.isIdle = isIdle;
    this.#flushSoon();
  }

  /** Sends the item to every subtask, behind all records so far. It does not wait for credit. */
  broadcast(item: Item): void {
    for (const lane of this.#lanes) {
      lane.flush();
      lane.outlet.send(item);
    }
  }

  #deal(parcel: Parcel): void {
    if (this.#lanes.length === 1) return this.#lanes[0]?.addAll(parcel);
    for (let index = 0; index < parcel.values.length; index++) {
      this.#lanes[this.#subtaskFor(parcel.keys?.[index])]?.add(parcel, index);
    }
  }

  #subtaskFor(key: StoredKey | undefined): number {
    const parallelism = this.#lanes.length;
    if (key === undefined) return (this.#turn = (this.#turn + 1) % parallelism);
    return subtaskOf(keyGroupOf(key, this.#maxParallelism), this.#maxParallelism, parallelism);
  }

  #flushSoon(): void {
    this.#flushTimer ??= setTimeout(() => {
      this.#flushTimer = undefined;
      for (const lane of this.#lanes) {
        if (lane.outlet.hasBacklog) this.#flushSoon();
        else lane.flush();
      }
    }, FLUSH_AFTER_MS);
  }
}
