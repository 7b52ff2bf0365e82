import type { StorageWarnings } from '../../rest/job-status.js';
import type { Clock } from '../../support/clock.js';
import { isOutage, messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { ObjectStore } from '../stores/object-store.js';
import { CleanUpDeniedError } from '../stores/unfinished.js';

const RULES_CHECK_INTERVAL_MS = 60 * 60_000;
/**
 * An outage causes a warning only after this long. The status reports it anyway, and the next sweep catches
 * up.
 */
const OUTAGE_GRACE_MS = 5 * 60_000;

export interface WarningsContext {
  readonly store: ObjectStore;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** Tracks the storage problems that do not block the job, for the status. Each problem is logged once. */
export class RetentionWarnings {
  readonly #context: WarningsContext;
  #retention: { readonly message: string; readonly isAboutUploads: boolean } | undefined;
  #failingSince: number | undefined;
  #expiry: string | undefined;
  #rulesCheckedAt = -Infinity;

  constructor(context: WarningsContext) {
    this.#context = context;
  }

  get current(): StorageWarnings {
    return { retention: this.#retention?.message, expiry: this.#expiry };
  }

  /** Records the error of a sweep, or undefined for a sweep that succeeded. */
  recordSweep(error: unknown): void {
    const { clock, logger } = this.#context;
    if (error === undefined) {
      if (this.#retention) logger.info('Old files are being deleted again');
      this.#retention = undefined;
      this.#failingSince = undefined;
      return;
    }
    const isAboutUploads = error instanceof CleanUpDeniedError;
    const failingSince = this.#failingSince ?? clock.now();
    // A sweep that may not remove uploads has still deleted its files.
    this.#failingSince = isAboutUploads ? undefined : failingSince;
    if (isOutage(error) && clock.now() < failingSince + OUTAGE_GRACE_MS) return;

    // The first message is kept, because each sweep fails at another file and the status should not change
    // every time.
    if (this.#retention?.isAboutUploads === isAboutUploads) return;
    const message = isAboutUploads ? error.message : `Could not delete old files: ${messageOf(error)}`;
    this.#retention = { message, isAboutUploads };
    logger.warn(message);
  }

  /** Reads the bucket's lifecycle rules, at most once an hour. The promise never rejects. */
  async checkExpiryRules(): Promise<void> {
    const { store, clock, logger } = this.#context;
    if (clock.now() < this.#rulesCheckedAt + RULES_CHECK_INTERVAL_MS) return;
    this.#rulesCheckedAt = clock.now();
    const rules = await store.expiryRules?.().catch((error: unknown) => {
      if (isOutage(error)) this.#rulesCheckedAt = -Infinity;
    });
    if (!rules) return;

    const message =
      rules.length === 0
        ? undefined
        : `The bucket's lifecycle rules cover ${store.pathOf('')}: ${rules.join(', ')}. ` +
          'The job needs files of any age, and deletes the others itself. Limit those rules to other prefixes.';
    if (message !== undefined && message !== this.#expiry) logger.warn(message);
    this.#expiry = message;
  }
}
