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
import type { LogReading } from '../../leader/logged-status.js';
import { startRequestOf } from '../../leader/start-request.js';
import { checkAgainstRunning, findRestoreSource } from '../checkpoints/restore-source.js';
import type { LoadedJob } from '../decide/job.js';

/**
 * The leader may drop a snapshot while it is being checked, so the check is repeated up to this many times.
 */
const CHECKS_MAX = 4;

interface ReaderEnvironment {
  readonly clock: Clock;
  readonly randomId: () => string;
  readonly logger: Logger;
}

export class StandbyLogReader {
  /**
   * The last reading is undefined until storage has been read. `number` is the log record's, or 0 if there is
   * none.
   */
  reading: (LogReading & { readonly number: number }) | undefined;
  /** Why the last read failed. */
  obstacle: Failure | undefined;
  readonly #launch: Launch;
  readonly #open: () => Promise<JobStorage>;
  readonly #environment: ReaderEnvironment;
  readonly #backoff: Backoff;
  #retryAt = 0;
  readonly #follower: LogFollower;
  #refreshing: Promise<void> | undefined;
  /** The number of the last record with which the job was found to be compatible. */
  #compatibleNumber: number | undefined;

  constructor(launch: Launch, open: () => Promise<JobStorage>, environment: ReaderEnvironment) {
    this.#environment = environment;
    this.#backoff = new Backoff({ clock: environment.clock, random: randomFrom(environment.randomId) });
    this.#follower = new LogFollower(environment.clock);
    this.#launch = launch;
    this.#open = open;
  }

  /** Every status request triggers a read, so reads back off during an outage. */
  get isDue(): boolean {
    return this.#environment.clock.now() >= this.#retryAt;
  }

  /**
   * Reads the log, unless a read is in progress. If `job` is given, it checks the state too. Never rejects.
   */
  refresh(job: LoadedJob | undefined): Promise<void> {
    return (this.#refreshing ??= this.#read(job)
      .catch((error: unknown) => this.#recordObstacle(error))
      .finally(() => (this.#refreshing = undefined)));
  }

  #recordObstacle(error: unknown): void {
    const { clock, logger } = this.#environment;
    const { kind, message } = toFailure(error);
    if (isOutage(error)) {
      this.#retryAt = clock.now() + this.#backoff.nextDelayMs(retryAfterOf(error));
      if (message !== this.obstacle?.message)
        logger.warn(`The job is held up, and keeps retrying. ${message}`);
    }
    this.obstacle = { kind, message };
  }

  async #read(job: LoadedJob | undefined): Promise<void> {
    const storage = await this.#open();
    let record = await this.#follower.read(storage.store);
    let incompatibility = job && (await this.#findIncompatibility(storage, job, record));
    for (let tries = 1; job && incompatibility && tries < CHECKS_MAX; tries++) {
      const newer = await this.#follower.read(storage.store);
      if (newer?.state.restorePoint === record?.state.restorePoint) break;
      record = newer;
      incompatibility = await this.#findIncompatibility(storage, job, record);
    }
    this.reading = {
      store: storage.store,
      state: record?.state,
      incompatibility,
      number: record?.number ?? 0,
    };
    this.obstacle = undefined;
    this.#backoff.reset();
  }

  async #findIncompatibility(
    storage: JobStorage,
    job: LoadedJob,
    record: LogRecord | undefined,
  ): Promise<Failure | undefined> {
    const number = record?.number ?? 0;
    if (number === this.#compatibleNumber) return undefined;
    const startRequest = startRequestOf(this.#launch);
    try {
      if (record && this.#wouldFollow(record.state)) checkAgainstRunning(job, record.state, startRequest);
      await findRestoreSource(storage, job, record?.state, startRequest, { inFlight: false });
    } catch (error) {
      if (error instanceof StateError) return toFailure(error);
      throw error;
    }
    this.#compatibleNumber = number;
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
