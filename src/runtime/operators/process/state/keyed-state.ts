import { toUserKey, type StoredKey } from '../../../../graph/keys.js';
import type { StateDescriptor } from '../../../../storage/snapshot/model.js';
import type { TaskServices } from '../../operator.js';
import { StateCopier } from './state-copier.js';
import { migrationOf } from './migration.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';
import { Sweeper } from './sweeper.js';

/**
 * A cell is what a table stores: the user's value or, with a TTL, the time of its last refresh and the value.
 */
export type Cell = unknown;
export type TimedCell = readonly [refreshedAt: number, value: unknown];

/**
 * A change returns the cell that replaces the given one, or undefined to remove it. A map also passes the
 * entry's own key.
 */
export type CellChange = (cell: Cell, entryKey?: StoredKey) => Cell;

export type StateClock = Pick<TaskServices, 'now' | 'schedule'>;

/**
 * `KeyedState` implements what all kinds of keyed state share: the format of cells, expiry and migration. A
 * value is copied when it is written, unless it is the object that the same handler call has read.
 */
export abstract class KeyedState {
  readonly spec: StateSpec;
  protected readonly scope: Scope;
  protected readonly copier: StateCopier;
  protected readonly clock: StateClock;
  readonly #sweeper: Sweeper | undefined;

  constructor(spec: StateSpec, scope: Scope, clock: StateClock) {
    this.spec = spec;
    this.scope = scope;
    this.copier = new StateCopier(spec.name);
    this.clock = clock;
    this.#sweeper = spec.expiry && new Sweeper(this, spec.expiry.durationMs, clock);
  }

  abstract storedKeys(): Iterable<StoredKey>;

  /**
   * Returns whether a read would find a value. Unlike a read, it refreshes nothing, and does not consume an
   * expired value that is still visible.
   */
  abstract hasVisibleValue(key: StoredKey): boolean;

  /**
   * Applies the change to each cell of the key. It yields the number of cells visited, one page at a time.
   */
  protected abstract rewrite(key: StoredKey, change: CellChange): Iterable<number>;

  /** Removes the expired cells of all keys, and yields as `rewrite` does. */
  *removeExpired(): Generator<number> {
    const change: CellChange = (cell) => (this.hasExpired(cell) ? undefined : cell);
    for (const key of this.storedKeys()) yield* this.rewrite(key, change);
  }

  /** Converts the saved cells to the declared version and TTL setting, and yields as `rewrite` does. */
  *upgradeFrom(saved: StateDescriptor): Generator<number> {
    this.#sweeper?.startAfterRestore();
    const migrate = migrationOf(this.spec, saved);
    const hasTtl = this.spec.expiry !== undefined;
    if (!migrate && hasTtl === (saved.ttl ?? false)) return;

    const now = this.clock.now();
    for (const key of this.storedKeys()) {
      yield* this.rewrite(key, (cell, entryKey) => {
        const [refreshedAt, old] = saved.ttl ? (cell as TimedCell) : [now, cell];
        const value = migrate ? migrate(old, toUserKey(key), entryKey && toUserKey(entryKey)) : old;
        return hasTtl && value !== undefined ? [refreshedAt, value] : value;
      });
    }
  }

  /** Returns the cell for a value that is being written. */
  protected cellOf(value: unknown): Cell {
    if (!this.#sweeper) return value;
    this.#sweeper.onWrite();
    return [this.clock.now(), value];
  }

  protected valueIn(cell: Cell): unknown {
    return this.#sweeper && cell !== undefined ? (cell as TimedCell)[1] : cell;
  }

  /**
   * Returns what a read leaves in the table: undefined if the cell has expired, and otherwise the cell or a
   * refreshed one.
   */
  protected afterRead(cell: Cell): Cell {
    const { expiry } = this.spec;
    if (!expiry || cell === undefined) return cell;
    if (this.hasExpired(cell)) return undefined;
    return expiry.refreshesOnRead ? [this.clock.now(), this.valueIn(cell)] : cell;
  }

  /** Returns the result of a read, given the cell before the read and what `afterRead` returned. */
  protected readResult(cell: Cell, remaining: Cell): unknown {
    return this.valueIn(this.spec.expiry?.returnsExpired ? cell : remaining);
  }

  protected isVisible(cell: Cell): boolean {
    return this.spec.expiry?.returnsExpired === true || !this.hasExpired(cell);
  }

  protected hasExpired(cell: Cell, now: number = this.clock.now()): boolean {
    const { expiry } = this.spec;
    return expiry !== undefined && (cell as TimedCell)[0] + expiry.durationMs <= now;
  }
}
