import type { Split } from '../../api/source.js';
import type { Clock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import { withinTime } from '../../support/within-time.js';

type Splits = readonly Split<unknown>[];

const LAST_NOTICE_MS_MAX = 3_000;

/**
 * Tells a source's reader of completed checkpoints, one call at a time. If several wait, only the newest is
 * passed on.
 */
export class CommitNotices {
  readonly #tell: (splits: Splits) => void | Promise<void>;
  readonly #warn: (message: string) => void;
  readonly #clock: Clock;
  readonly #cuts = new Map<number, Splits>();
  #due: Splits | undefined;
  #telling: Promise<void> | undefined;

  constructor(tell: (splits: Splits) => void | Promise<void>, warn: (message: string) => void, clock: Clock) {
    this.#tell = tell;
    this.#warn = warn;
    this.#clock = clock;
  }

  cut(checkpointId: number, splits: Splits): void {
    this.#cuts.set(checkpointId, [...splits]);
  }

  committed(checkpointId: number): void {
    this.#due = this.#cuts.get(checkpointId) ?? this.#due;
    for (const id of this.#cuts.keys()) if (id <= checkpointId) this.#cuts.delete(id);
    this.#tellNext();
  }

  /** Waits briefly for the last notification, since a job ends straight after its last checkpoint. */
  async close(): Promise<void> {
    this.#cuts.clear();
    const drain = async (): Promise<void> => {
      while (this.#telling) await this.#telling;
    };
    await withinTime(drain(), LAST_NOTICE_MS_MAX, undefined, this.#clock).catch((error: unknown) =>
      this.#warnOf(error),
    );
    this.#due = undefined;
  }

  #tellNext(): void {
    const splits = this.#due;
    if (this.#telling || !splits) return;
    this.#due = undefined;
    const tell = async (): Promise<void> => this.#tell(splits);
    this.#telling = tell()
      .catch((error: unknown) => this.#warnOf(error))
      .then(() => {
        this.#telling = undefined;
        this.#tellNext();
      });
  }

  #warnOf(error: unknown): void {
    this.#warn(`Could not pass on the positions of a completed checkpoint: ${messageOf(error)}`);
  }
}
