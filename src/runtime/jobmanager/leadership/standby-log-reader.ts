// A JobManager without the fence reads the log to report status, and to check that its job is compatible with
// the state.
import type { Launch } from '../../../config/launch.js';
import { LogFollower } from '../../../storage/log/follower.js';
import type { LogRecord, LogState } from '../../../storage/log/record.js';
import type { Clock } from '../../../support/clock.js';
import { isOutage, retryAfterOf, StateError } from '../../../support/errors.js';
import { toFailure, type Failure } from '../../../support/failure.js';
import type { Logger } from '../../../support/logger.js';
import { Backoff, randomFrom } from '../../../support/retry/backoff.js';
import type { JobStorage } from '../../leader/leader.js';
import { requestOf } from '../../leader/start-request.js';
import type { LoadedJob } from '../decide/job.js';
import { checkAgainstRunning, findOrigin } from '../checkpoints/restore-source.js';
import type { Sighting } from '../../leader/logged-status.js';

/**
 * The leader may drop a snapshot while it is being checked, so the check is repeated up to this many times.
 */
const CHECKS_MAX = 4;

interface Surroundings {
  readonly clock: Clock;
  readonly randomId: () => string;
  readonly logger: Logger;
}

export class LogWatch {
  /**
   * The last reading is undefined until storage has been read. `number` is the log record's, or 0 if there is
   * none.
   */
  sighting: (Sighting & { readonly number: number }) | undefined;
  /** Why the last read failed. */
  obstacle: Failure | undefined;
  readonly #launch: Launch;
  readonly #open: () => Promise<JobStorage>;
  readonly #around: Surroundings;
  readonly #backoff: Backoff;
  #retryAt = 0;
  readonly #follower: LogFollower;
  #looking: Promise<void> | undefined;
  /** The number of the last record with which the job was found to be compatible. */
  #fitted: number | undefined;

  constructor(launch: Launch, open: () => Promise<JobStorage>, around: Surroundings) {
    this.#around = around;
    this.#backoff = new Backoff({ clock: around.clock, random: randomFrom(around.randomId) });
    this.#follower = new LogFollower(around.clock);
    this.#launch = launch;
    this.#open = open;
  }

  /** Every status request triggers a read, so reads back off during an outage. */
  get isDue(): boolean {
    return this.#around.clock.now() >= this.#retryAt;
  }

  /**
   * Reads the log, unless a read is in progress. If `job` is given, it checks the state too. Never rejects.
   */
  look(job: LoadedJob | undefined): Promise<void> {
    return (this.#looking ??= this.#read(job)
      .catch((error: unknown) => this.#noteObstacle(error))
      .finally(() => (this.#looking = undefined)));
  }

  #noteObstacle(error: unknown): void {
    const { clock, logger } = this.#around;
    const { kind, message } = toFailure(error);
    if (isOutage(error)) {
      this.#retryAt = clock.now() + this.#backoff.nextDelayMs(retryAfterOf(error));
      if (message !== this.obstacle?.message) logger.warn(`The job is held up, and keeps trying. ${message}`);
    }
    this.obstacle = { kind, message };
  }

  async #read(job: LoadedJob | undefined): Promise<void> {
    const storage = await this.#open();
    let record = await this.#follower.read(storage.store);
    let misfit = job && (await this.#findMisfit(storage, job, record));
    for (let tries = 1; job && misfit && tries < CHECKS_MAX; tries++) {
      const newer = await this.#follower.read(storage.store);
      if (newer?.state.restorePoint === record?.state.restorePoint) break;
      record = newer;
      misfit = await this.#findMisfit(storage, job, record);
    }
    this.sighting = { store: storage.store, state: record?.state, misfit, number: record?.number ?? 0 };
    this.obstacle = undefined;
    this.#backoff.reset();
  }

  async #findMisfit(
    storage: JobStorage,
    job: LoadedJob,
    record: LogRecord | undefined,
  ): Promise<Failure | undefined> {
    const number = record?.number ?? 0;
    if (number === this.#fitted) return undefined;
    const asked = requestOf(this.#launch);
    try {
      if (record && this.#wouldFollow(record.state)) checkAgainstRunning(job, record.state, asked);
      await findOrigin(storage, job, record?.state, asked, { inFlight: false });
    } catch (error) {
      if (error instanceof StateError) return toFailure(error);
      throw error;
    }
    this.#fitted = number;
    return undefined;
  }

  /**
   * Returns whether this revision would take over from the running one. A revision that has run before comes
   * back by a rollback, which takes no state from the running tasks.
   */
  #wouldFollow({ owner, revisions }: LogState): boolean {
    return (
      owner.id === this.#launch.owner.id && !revisions.some((it) => it.revision === this.#launch.revision)
    );
  }
}
