import type { Partitioning } from '../../graph/graph.js';
import type { TargetChooser } from '../../graph/targets.js';
import type { Batch, Counters, Inlet, Work } from '../operators/operator.js';
import { Lane } from './lane.js';
import type { Item, Outlet } from './outlet.js';
import { Packer, type Parcel } from './parcel.js';

const FLUSH_AFTER_MS = 5;

export interface EdgeRoute {
  readonly partitioning: Partitioning;
  /** One for each subtask that this one sends to. */
  readonly outlets: readonly Outlet[];
  /** Undefined if each of them gets every record. */
  readonly choose: TargetChooser | undefined;
}

/** Deals records out to the next chain. It copies each, so a local edge behaves as a remote one does. */
export class EdgeWriter implements Inlet {
  readonly #packer: Packer;
  readonly #lanes: readonly Lane[];
  readonly #route: EdgeRoute;
  readonly #counters: Counters;
  #flushTimer: NodeJS.Timeout | undefined;

  constructor(route: EdgeRoute, counters: Counters, signal: AbortSignal) {
    this.#packer = new Packer(route.partitioning.kind === 'key' ? route.partitioning.keyOf : undefined);
    this.#lanes = route.outlets.map((outlet) => new Lane(outlet));
    this.#route = route;
    this.#counters = counters;
    signal.addEventListener('abort', () => clearTimeout(this.#flushTimer));
  }

  *process(batch: Batch): Work {
    this.#counters.recordsOut += batch.values.length;
    let index = 0;
    while (index < batch.values.length) {
      index += this.#deal(batch, index);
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

  /** Deals out one parcel of records from `start` on, and says how many that were. */
  #deal(batch: Batch, start: number): number {
    const { choose, partitioning } = this.#route;
    const lanes = this.#lanes;
    const parcel = this.#packer.pack(batch, start);
    const { values, keys } = parcel;

    if (!choose) {
      for (const lane of lanes) lane.addAll(lane === lanes[0] ? parcel : this.#packer.pack(batch, start));
    } else if (partitioning.kind === 'global' || (lanes.length === 1 && partitioning.kind !== 'custom')) {
      lanes[0]?.addAll(parcel);
    } else {
      for (let index = 0; index < values.length; index++) {
        lanes[choose(values[index], keys?.[index])]?.add(parcel, index);
      }
    }
    return values.length;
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
