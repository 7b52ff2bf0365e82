import type { Settings } from '../../../config/settings.js';
import type { Clock } from '../../../support/clock.js';
import type { Barrier } from '../../control/messages.js';

/**
 * Decides when a checkpoint turns unaligned. Each task counts from when it learns of the checkpoint, so the
 * clocks of different machines need not agree.
 */
export class AlignmentTimeout {
  /** `newest` is the id of the newest checkpoint that the task knows of. */
  newest = 0;
  readonly #settings: Settings['checkpoints'];
  readonly #clock: Clock;
  readonly #onUnaligned: () => void;
  #unalignedId: number | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(settings: Settings['checkpoints'], clock: Clock, onUnaligned: () => void) {
    this.#settings = settings;
    this.#clock = clock;
    this.#onUnaligned = onUnaligned;
  }

  isUnaligned(checkpointId: number): boolean {
    return checkpointId === this.#unalignedId;
  }

  begin({ checkpointId, afterwards, savepoint }: Barrier): void {
    if (checkpointId <= this.newest) return;
    this.newest = checkpointId;
    this.cancel();
    const { unaligned, alignedTimeout = 0 } = this.#settings;
    if (!unaligned || savepoint || afterwards !== 'continue') return;

    const expire = (): void => {
      this.#unalignedId = checkpointId;
      this.#onUnaligned();
    };
    if (alignedTimeout === 0) expire();
    else this.#cancelTimer = this.#clock.after(alignedTimeout, expire);
  }

  cancel(): void {
    this.#cancelTimer?.();
  }
}
