import { every } from '../../../support/clock.js';
import { formatSpan } from '../../../support/figures.js';
import type { Logger } from '../../../support/logger.js';
import type { ThreadClock } from '../../../support/thread-clock.js';
import { HEARTBEAT_INTERVAL_MS } from '../../control/messages.js';
import { STALL_MS_MIN, STALL_WARNING_MS, type Stall } from '../../control/stalls.js';
import type { ThreadLocation } from '../../loader/paused-thread.js';
import { NO_STEP } from '../../operators/code-origin.js';
import type { StepStall } from '../task/task-stalls.js';

const WARNING_INTERVAL_MS = 60_000;

/**
 * Watches one thread of a slot from the main thread. A thread that runs reports its own stalls twice a
 * second. A thread that falls silent is blocked, and its shared cell says in which step.
 */
export class SlotWatchdog {
  readonly #locateThread: () => Promise<ThreadLocation>;
  readonly #calledStep: Int32Array;
  readonly #logger: Logger;
  readonly #clock: ThreadClock;
  readonly #stopTicks: () => void;
  /** Each step's id is mapped to the time of the last warning about it. */
  readonly #warnedAt = new Map<number, number>();
  /** The labels name each step and its line. They are undefined until the job has loaded. */
  #labels: readonly string[] | undefined;
  #reported: readonly StepStall[] = [];
  /** Silence is counted in the watchdog's own ticks, so that a process that was frozen blames no step. */
  #silentMs = 0;
  #location: ThreadLocation = {};
  #locating: Promise<void> | undefined;

  constructor(
    locateThread: () => Promise<ThreadLocation>,
    calledStep: Int32Array,
    clock: ThreadClock,
    logger: Logger,
  ) {
    this.#locateThread = locateThread;
    this.#calledStep = calledStep;
    this.#logger = logger;
    this.#clock = clock;
    this.#stopTicks = every(clock, HEARTBEAT_INTERVAL_MS, () => void this.#tick());
  }

  /** The longest current stall, if there is one. */
  get stall(): Stall | undefined {
    return this.#stalls.toSorted((a, b) => b.ms - a.ms)[0];
  }

  /** Names the step that the thread is calling, or was calling when it died. */
  get calledStepLabel(): string | undefined {
    return this.#labels?.[this.#calledStep[0] ?? NO_STEP];
  }

  get #isBlocked(): boolean {
    return this.#silentMs > STALL_MS_MIN;
  }

  get #stalls(): readonly StepStall[] {
    if (!this.#isBlocked) return this.#reported;
    const ms = this.#silentMs;
    const { place, stepId = this.#calledStep[0] ?? NO_STEP } = this.#location;
    const where = place === undefined ? '' : ` It is now at ${place}.`;
    const message = this.#labels
      ? `${this.#labels[stepId] ?? 'Some code'} has blocked its slot's thread for ${formatSpan(ms)}.${where}`
      : `The job's file has been loading in a slot for ${formatSpan(ms)}.${where}`;
    return [{ stepId, ms, message }];
  }

  onReady(labels: readonly string[]): void {
    this.#labels = labels;
    this.onReport([]);
  }

  onReport(stalls: readonly StepStall[]): void {
    this.#reported = stalls;
    this.#silentMs = 0;
    this.#location = {};
  }

  /**
   * Finds the line at which the thread is blocked. Pausing slows a thread down, so call this only to report a
   * stall.
   */
  async locate(): Promise<void> {
    if (!this.#isBlocked) return;
    await (this.#locating ??= this.#locateThread().then((location) => {
      this.#locating = undefined;
      if (this.#isBlocked) this.#location = location;
    }));
  }

  stop(): void {
    this.#stopTicks();
    this.onReport([]);
  }

  async #tick(): Promise<void> {
    this.#silentMs += HEARTBEAT_INTERVAL_MS;
    if (this.#locating || !this.#stalls.some((stall) => this.#isDue(stall))) return;
    await this.locate();
    for (const stall of this.#stalls.filter((it) => this.#isDue(it))) {
      this.#warnedAt.set(stall.stepId, this.#clock.steadyNow());
      // A heartbeat goes out first, so that the job's status already shows what the log says.
      this.#clock.after(HEARTBEAT_INTERVAL_MS, () => this.#logger.warn(stall.message));
    }
  }

  #isDue({ stepId, ms }: StepStall): boolean {
    const warnedAt = this.#warnedAt.get(stepId) ?? -Infinity;
    return ms >= STALL_WARNING_MS && this.#clock.steadyNow() - warnedAt >= WARNING_INTERVAL_MS;
  }
}
