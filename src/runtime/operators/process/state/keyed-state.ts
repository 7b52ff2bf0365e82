import { toUserKey, type StoredKey } from '../../../../graph/keys.js';
import type { StateDescriptor } from '../../../../storage/snapshot/model.js';
import type { TaskServices } from '../../operator.js';
import { Intake } from './intake.js';
import { migrationOf } from './migration.js';
import type { StateSpec } from './options.js';
import type { Scope } from './scope.js';
import { Sweeper } from './sweeper.js';

/** What a table holds: the user's value, or with a TTL the value and when it was last refreshed. */
export type Cell = unknown;
export type TimedCell = readonly [refreshedAt: number, value: unknown];

/** Gives the cell to keep in a cell's place, or undefined to remove it. A map's cells come with their own keys. */
export type CellChange = (cell: Cell, entryKey?: StoredKey) => Cell;

export type StateClock = Pick<TaskServices, 'now' | 'schedule'>;

/** What all kinds of keyed state share: the form of their cells, expiry and migration. */
export abstract class KeyedState {
  readonly spec: StateSpec;
  protected readonly scope: Scope;
  protected readonly intake: Intake;
  protected readonly clock: StateClock;
  readonly #sweeper: Sweeper | undefined;

  constructor(spec: StateSpec, scope: Scope, clock: StateClock) {
    this.spec = spec;
    this.scope = scope;
    this.intake = new Intake(spec.name);
    this.clock = clock;
    this.#sweeper = spec.expiry && new Sweeper(this, spec.expiry.durationMs, clock);
  }

  abstract storedKeys(): Iterable<StoredKey>;

  /** Whether a read would find something. Unlike a read, it refreshes nothing and uses up no last look. */
  abstract holdsSomething(key: StoredKey): boolean;

  /** Applies the change to each cell of the key. It yields how many it has met, a page at a time. */
  protected abstract rewrite(key: StoredKey, change: CellChange): Iterable<number>;

  /** A pass over all keys, which yields as `rewrite` does. */
  *removeExpired(): Generator<number> {
    const change: CellChange = (cell) => (this.hasExpired(cell) ? undefined : cell);
    for (const key of this.storedKeys()) yield* this.rewrite(key, change);
  }

  /** Brings the saved cells to the declared version and TTL setting. It yields as `rewrite` does. */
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

  /** For a value that is being written. */
  protected cellOf(value: unknown): Cell {
    if (!this.#sweeper) return value;
    this.#sweeper.noteWrite();
    return [this.clock.now(), value];
  }

  protected valueIn(cell: Cell): unknown {
    return this.#sweeper && cell !== undefined ? (cell as TimedCell)[1] : cell;
  }

  /** What a read leaves in the cell's place: nothing if it has expired, and else the cell or a refreshed one. */
  protected afterRead(cell: Cell): Cell {
    const { expiry } = this.spec;
    if (!expiry || cell === undefined) return cell;
    if (this.hasExpired(cell)) return undefined;
    return expiry.refreshesOnRead ? [this.clock.now(), this.valueIn(cell)] : cell;
  }

  /** What a read gives, from the cell as it was and as `afterRead` left it. */
  protected shown(cell: Cell, left: Cell): unknown {
    return this.valueIn(this.spec.expiry?.showsExpired ? cell : left);
  }

  protected isVisible(cell: Cell): boolean {
    return this.spec.expiry?.showsExpired === true || !this.hasExpired(cell);
  }

  protected hasExpired(cell: Cell, now: number = this.clock.now()): boolean {
    const { expiry } = this.spec;
    return expiry !== undefined && (cell as TimedCell)[0] + expiry.durationMs <= now;
  }
}
