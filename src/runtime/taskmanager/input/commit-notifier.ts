import type { Split } from '../../../api/source.js';
import type { Clock } from '../../../support/clock.js';
import { messageOf } from '../../../support/errors.js';
import { withinTime } from '../../../support/within-time.js';

type Splits = readonly Split<unknown>[];

const LAST_NOTIFICATION_MS_MAX = 3_000;

/**
 * Tells a source's reader of completed checkpoints, one call at a time. If several wait, only the newest is
 * passed on.
 */
export class CommitNotifier {
  readonly #notify: (splits: Splits) => void | Promise<void>;
  readonly #warn: (message: string) => void;
  readonly #clock: Clock;
  readonly #splitsByCheckpoint = new Map<number, Splits>();
  #due: Splits | undefined;
  #notifying: Promise<void> | undefined;

  constructor(
    notify: (splits: Splits) => void | Promise<void>,
    warn: (message: string) => void,
    clock: Clock,
  ) {
    this.#notify = notify;
    this.#warn = warn;
    this.#clock = clock;
  }

  onSnapshot(checkpointId: number, splits: Splits): void {
    this.#splitsByCheckpoint.set(checkpointId, [...splits]);
  }

  committed(checkpointId: number): void {
    this.#due = this.#splitsByCheckpoint.get(checkpointId) ?? this.#due;
    for (const id of this.#splitsByCheckpoint.keys())
      if (id <= checkpointId) this.#splitsByCheckpoint.delete(id);
    this.#notifyNext();
  }

  /** Waits briefly for the last notification, since a job ends straight after its last checkpoint. */
  async close(): Promise<void> {
    this.#splitsByCheckpoint.clear();
    const drain = async (): Promise<void> => {
      while (this.#notifying) await this.#notifying;
    };
    await withinTime(drain(), LAST_NOTIFICATION_MS_MAX, undefined, this.#clock).catch((error: unknown) =>
      this.#warnOf(error),
    );
    this.#due = undefined;
  }

  #notifyNext(): void {
    const splits = this.#due;
    if (this.#notifying || !splits) return;
    this.#due = undefined;
    const notify = async (): Promise<void> => this.#notify(splits);
    this.#notifying = notify()
      .catch((error: unknown) => this.#warnOf(error))
      .then(() => {
        this.#notifying = undefined;
        this.#notifyNext();
      });
  }

  #warnOf(error: unknown): void {
    this.#warn(`Could not pass on the positions of a completed checkpoint: ${messageOf(error)}`);
  }
}
