import type { StorageWarnings } from '../../rest/job-status.js';
import type { Clock } from '../../support/clock.js';
import { isOutage, messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { ObjectStore } from '../stores/object-store.js';
import { CleanUpDeniedError } from '../stores/unfinished.js';

const RULES_CHECK_INTERVAL_MS = 60 * 60_000;
/** Status names an outage by itself, and the sweep after a short one catches up. */
const OUTAGE_PATIENCE_MS = 5 * 60_000;

export interface WarningsContext {
  readonly store: ObjectStore;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** Keeps, for status, what is wrong with storage without holding the job up. Each trouble is logged once. */
export class RetentionWarnings {
  readonly #context: WarningsContext;
  #retention: { readonly message: string; readonly isOfUploads: boolean } | undefined;
  #failingSince: number | undefined;
  #expiry: string | undefined;
  #rulesCheckedAt = -Infinity;

  constructor(context: WarningsContext) {
    this.#context = context;
  }

  get current(): StorageWarnings {
    return { retention: this.#retention?.message, expiry: this.#expiry };
  }

  /** Takes the error of a sweep, or undefined after one that did all its work. */
  noteSweep(error: unknown): void {
    const { clock, logger } = this.#context;
    if (error === undefined) {
      if (this.#retention) logger.info('Old files are being deleted again');
      this.#retention = undefined;
      this.#failingSince = undefined;
      return;
    }
    const isOfUploads = error instanceof CleanUpDeniedError;
    const failingSince = this.#failingSince ?? clock.now();
    // A sweep that may not remove uploads has still deleted its files.
    this.#failingSince = isOfUploads ? undefined : failingSince;
    if (isOutage(error) && clock.now() < failingSince + OUTAGE_PATIENCE_MS) return;

    // Each sweep fails at another file, and status is not to change with each.
    if (this.#retention?.isOfUploads === isOfUploads) return;
    const message = isOfUploads ? error.message : `Could not delete old files: ${messageOf(error)}`;
    this.#retention = { message, isOfUploads };
    logger.warn(message);
  }

  /** Reads the bucket's lifecycle rules, unless it has done so within the hour. It never rejects. */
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
