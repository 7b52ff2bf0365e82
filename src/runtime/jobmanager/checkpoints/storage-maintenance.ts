// Storage maintenance is the leader's background work: it copies savepoints, requests the periodic ones, and
// applies retention. All pending work is in the log, so a successor resumes it.
import { nextExpiry } from '../../../storage/log/retention.js';
import { mayRollBack, isOutputCommitted, pendingSavepointCopies } from '../../../storage/log/queries.js';
import type { Savepoint } from '../../../storage/log/record.js';
import { SWEEP_DELAYS, Sweeper } from '../../../storage/retention/sweeper.js';
import { RetentionWarnings } from '../../../storage/retention/warnings.js';
import { copyToSavepoint, type CopiedFiles } from '../../../storage/snapshot/files.js';
import { messageOf, retryAfterOf, StateError } from '../../../support/errors.js';
import { toFailure, type Failure } from '../../../support/failure.js';
import { Backoff, randomFrom } from '../../../support/retry/backoff.js';
import type { FencedContext } from '../context.js';
import { stopsWithoutTasks, type Request } from '../decide/requests.js';
import { rejectRequests } from './savepoint-requests.js';

const COPY_DELAYS = { firstMs: 2_000, maxMs: 4_000 };
/** A store that fails to delete must not keep a job from ending. */
const FINAL_SWEEPS_MAX = 3;

type MaintenanceContext = Omit<FencedContext, 'maintenance'>;

export class StorageMaintenance {
  readonly warnings: RetentionWarnings;
  readonly #context: MaintenanceContext;
  readonly #onError: (error: unknown) => void;
  readonly #sweeper: Sweeper;
  readonly #sweepBackoff: Backoff;
  readonly #copyBackoff: Backoff;
  /** The delay that the store requested when the last copy failed. */
  #retryAfterMs: number | undefined;
  /**
   * The copies that have failed so far, by folder. `since` is the time of the first failure since a file was
   * last copied.
   */
  readonly #failing = new Map<string, { readonly since: number; readonly copied: CopiedFiles }>();
  #rounds: Promise<boolean> = Promise.resolve(true);
  #isRoundQueued = false;
  #cancelTimer: (() => void) | undefined;
  #postponedUntil = 0;
  #periodicRequestedAt = -Infinity;
  /** Once the job is finishing no task will run, so copies do not wait for a commit. */
  #isFinishing = false;

  /** `onError` receives errors that end the leadership, such as a rival's fence. */
  constructor(context: MaintenanceContext, onError: (error: unknown) => void) {
    const { store, log, clock, signal } = context;
    this.#context = context;
    this.#onError = onError;
    this.warnings = new RetentionWarnings(context);
    this.#sweeper = new Sweeper(store, log, (error) => this.warnings.recordSweep(error));
    this.#sweepBackoff = new Backoff({ clock, delays: SWEEP_DELAYS, random: randomFrom(context.randomId) });
    this.#copyBackoff = new Backoff({
      clock,
      signal,
      delays: COPY_DELAYS,
      random: randomFrom(context.randomId),
    });
    signal.addEventListener('abort', () => this.#cancelTimer?.(), { once: true });
  }

  /** Schedules a round of maintenance, after a change that may have created work. */
  wake(): void {
    if (this.#context.clock.now() < this.#postponedUntil) return this.#wakeAt(this.#postponedUntil);
    // A long copy must not delay the deletion of snapshots that later checkpoints push out of retention.
    if (this.#isRoundQueued && !this.#context.signal.aborted) void this.#sweeper.sweep();
    void this.#queueRound();
  }

  /**
   * Postpones maintenance, to keep the store and the log free for a start or a handover. A delay of 0 resumes
   * it.
   */
  postpone(delayMs: number): void {
    this.#postponedUntil = this.#context.clock.now() + delayMs;
    this.#wakeAt(this.#postponedUntil);
  }

  /** Resolves once no work is pending, or the leadership has ended. */
  async finish(): Promise<void> {
    const { log, signal } = this.#context;
    this.#isFinishing = true;
    this.#postponedUntil = 0;
    for (let rounds = 1; !signal.aborted; rounds++) {
      const isDone = await this.#queueRound();
      if (isDone || (pendingSavepointCopies(log.state).length === 0 && rounds >= FINAL_SWEEPS_MAX)) return;
      await this.#copyBackoff.wait(this.#retryAfterMs);
    }
  }

  #queueRound(): Promise<boolean> {
    if (this.#isRoundQueued) return this.#rounds;
    this.#isRoundQueued = true;
    this.#rounds = this.#rounds
      .then(() => this.#runRound())
      .catch((error: unknown) => {
        this.#onError(error);
        return false;
      });
    return this.#rounds;
  }

  /** Runs one round. Returns whether all the work that it found is done. */
  async #runRound(): Promise<boolean> {
    const { log, clock, signal } = this.#context;
    this.#isRoundQueued = false;
    if (signal.aborted) return false;

    void this.warnings.checkExpiryRules();
    let isCopied = true;
    for (const savepoint of this.#dueCopies()) isCopied = (await this.#copy(savepoint)) && isCopied;
    if ((nextExpiry(log.state) ?? Infinity) <= clock.now()) await log.append({ type: 'retention' });
    await this.#rejectOverdue();
    this.#requestPeriodic();
    const isSwept = await this.#sweeper.sweep();
    if (isSwept) this.#sweepBackoff.reset();

    const deadlines = this.#waitingForTasks().map((request) => this.#deadlineOf(request));
    const sweepInMs = isSwept ? Infinity : this.#sweepBackoff.nextDelayMs();
    const copyInMs = isCopied ? Infinity : this.#copyBackoff.nextDelayMs(this.#retryAfterMs);
    const retryAt = clock.now() + Math.min(copyInMs, sweepInMs);
    const dueAt = Math.min(nextExpiry(log.state) ?? Infinity, this.#periodicDueAt(), retryAt, ...deadlines);
    this.#wakeAt(clock.now() < this.#postponedUntil ? this.#postponedUntil : dueAt);
    return isCopied && isSwept;
  }

  #wakeAt(time: number): void {
    const { clock, signal } = this.#context;
    this.#cancelTimer?.();
    if (time === Infinity || signal.aborted) return;
    this.#cancelTimer = clock.after(time - clock.now(), () => this.wake());
  }

  /** Returns the savepoints to copy. A copy waits for its checkpoint's commit while that may still come. */
  #dueCopies(): Savepoint[] {
    const { state } = this.#context.log;
    const awaitsCommit = !isOutputCommitted(state) && state.outcome === undefined && !this.#isFinishing;
    return pendingSavepointCopies(state).filter(({ id }) => !awaitsCommit || id !== state.restorePoint);
  }

  /** Returns false if the copy is to be retried. */
  async #copy(savepoint: Savepoint): Promise<boolean> {
    const { store, log, clock, signal, logger } = this.#context;
    const { folder } = savepoint;
    const before = this.#failing.get(folder);
    const copied: CopiedFiles = new Set(before?.copied);
    let failure: Failure | undefined;
    try {
      await copyToSavepoint(store, savepoint, log.state.settledThrough, signal, copied);
    } catch (error) {
      signal.throwIfAborted();
      const message = `Could not write the savepoint ${store.pathOf(folder)}: ${messageOf(error)}`;
      const since = before?.copied.size === copied.size ? before.since : clock.now();
      if (!before && !(await log.isFenced().catch(() => false))) logger.warn(message);
      this.#failing.set(folder, { since, copied });
      const mayRetry =
        !(error instanceof StateError) && clock.now() < since + log.state.policy.checkpoints.timeout;
      this.#retryAfterMs = retryAfterOf(error);
      if (mayRetry) return false;
      failure = { kind: toFailure(error).kind, message };
    }
    this.#failing.delete(folder);
    this.#copyBackoff.reset();
    this.#retryAfterMs = undefined;
    await log.append({ type: 'copied', folder, failure });
    if (!failure) logger.info(`Saved ${store.pathOf(folder)}`);
    return true;
  }

  #periodicDueAt(): number {
    const { state } = this.#context.log;
    const { every = Infinity } = state.policy.savepoints;
    // A periodic savepoint must not mark an unproven revision as stable, or add to a backlog of copies.
    const mustWait = mayRollBack(state) || pendingSavepointCopies(state).length > 0;
    if (state.outcome !== undefined || this.#isFinishing || mustWait) return Infinity;
    return Math.max(state.periodicAt, this.#periodicRequestedAt) + every;
  }

  #requestPeriodic(): void {
    const { clock, requests } = this.#context;
    if (clock.now() < this.#periodicDueAt()) return;
    this.#periodicRequestedAt = clock.now();
    requests.add({ requestedAt: clock.now() });
  }

  #waitingForTasks(): Request[] {
    return this.#context.requests
      .at('waiting')
      .filter((it) => it.triggerId !== undefined && !stopsWithoutTasks(it));
  }

  #deadlineOf({ requestedAt }: Request): number {
    return requestedAt + this.#context.log.state.policy.checkpoints.timeout;
  }

  #rejectOverdue(): Promise<void> {
    const overdue = this.#waitingForTasks().filter((it) => this.#deadlineOf(it) <= this.#context.clock.now());
    return rejectRequests(this.#context, overdue, 'The tasks did not all run within checkpoints.timeout.');
  }
}
