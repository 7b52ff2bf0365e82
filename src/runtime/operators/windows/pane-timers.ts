import type { TimeDomain } from '../../../api/process/process.js';
import type { StoredKey } from '../../../graph/keys.js';
import type { EntryTable, KeyedStates, TimerStore } from '../../state/backend.js';
import type { Pane } from './panes.js';
import { STATE } from './states.js';

/**
 * `PaneTimers` holds the timers that triggers set in one time domain. A backend's timer has only a key, so
 * this class adds the pane.
 */
export class PaneTimers {
  readonly domain: TimeDomain;
  readonly store: TimerStore;
  /** `#owners` holds, by key and time, the ends that the panes had when they set that timer. */
  readonly #owners: EntryTable;
  readonly #field: 'eventTimers' | 'processingTimers';

  constructor(domain: TimeDomain, states: KeyedStates) {
    this.domain = domain;
    this.store = states.timers(STATE.timers[domain]);
    this.#owners = states.entryTable(STATE.timerOwners[domain]);
    this.#field = `${domain}Timers`;
  }

  set(key: StoredKey, pane: Pane, time: number): void {
    const timers = (pane[this.#field] ??= new Map());
    if (timers.has(time)) return;
    timers.set(time, pane.end);
    const owners = this.#ownersOf(key, time);
    if (owners) {
      owners.add(pane.end);
    } else {
      this.#owners.set(key, time, new Set([pane.end]));
      this.store.add(key, time);
    }
  }

  cancel(key: StoredKey, pane: Pane, time: number): void {
    const owner = pane[this.#field]?.get(time);
    if (owner === undefined) return;
    this.forget(pane, time);
    const owners = this.#ownersOf(key, time);
    if (!owners?.delete(owner) || owners.size > 0) return;
    this.#owners.delete(key, time);
    this.store.remove(key, time);
  }

  cancelAll(key: StoredKey, pane: Pane): void {
    const timers = pane[this.#field];
    if (timers) for (const time of timers.keys()) this.cancel(key, pane, time);
  }

  /**
   * Moves a pane's timers to the session that has absorbed it. The pane's old end still finds that session.
   */
  moveTimers(key: StoredKey, from: Pane, to: Pane): void {
    for (const [time, owner] of from[this.#field] ?? []) {
      const timers = (to[this.#field] ??= new Map());
      if (timers.has(time)) this.cancel(key, from, time);
      else timers.set(time, owner);
    }
  }

  /** Removes and returns the owners of a timer that is due. */
  takeOwners(key: StoredKey, time: number): Iterable<number> {
    const owners = this.#ownersOf(key, time) ?? [];
    this.#owners.delete(key, time);
    return owners;
  }

  /** Removes a timer from the pane, and returns whether the pane had it. */
  forget(pane: Pane, time: number): boolean {
    const timers = pane[this.#field];
    if (!timers?.delete(time)) return false;
    if (timers.size === 0) pane[this.#field] = undefined;
    return true;
  }

  #ownersOf(key: StoredKey, time: number): Set<number> | undefined {
    return this.#owners.get(key, time) as Set<number> | undefined;
  }
}
