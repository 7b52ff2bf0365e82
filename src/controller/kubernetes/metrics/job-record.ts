import type { JobStatus } from '../../../rest/job-status.js';
import type { Settings } from '../../../config/settings.js';
import type { Phase, StreamJobStatus } from '../../../config/resource/status.js';
import type { ObjectName } from '../api/api.js';

const STOPPED_PHASES: readonly Phase[] = ['Suspended', 'Finished', 'Failed'];

/** Holds what the reconciles have seen of one job. Only metrics are derived from it, so it may be lost. */
export class JobRecord {
  status: StreamJobStatus = {};
  /** The last value is kept while the job has no JobManager. */
  retainedBytes: JobStatus['retainedBytes'];
  lastPauseMs: number | undefined;
  /** The checkpoint age counts from this time at the earliest, so that it leaves out a suspension. */
  #activeSince: number | undefined;
  /**
   * The pause names the activation that was requested to stop for an upgrade, and the time of the request.
   */
  #pause: { readonly ticket: number; readonly since: number } | undefined;

  constructor(readonly job: ObjectName) {}

  get phase(): Phase {
    return this.status.phase ?? 'Pending';
  }

  /** Returns how far apart checkpoints are meant to be. */
  get checkpointPeriodMs(): number | undefined {
    const checkpoints = (this.status.settings as Partial<Settings> | undefined)?.checkpoints;
    return checkpoints && Math.max(checkpoints.interval, checkpoints.minPause, checkpoints.idleInterval ?? 0);
  }

  get isRetentionFailing(): boolean {
    return this.status.conditions?.some(({ type }) => type === 'RetentionFailing') ?? false;
  }

  checkpointAgeMs(now: number): number | undefined {
    if (this.#activeSince === undefined) return undefined;
    const { lastCheckpoint } = this.status;
    return Math.max(
      0,
      now - Math.max(this.#activeSince, lastCheckpoint ? Date.parse(lastCheckpoint.time) : 0),
    );
  }

  /**
   * `activated` is the status of the activated revision's JobManager. Returns the length of a pause that has
   * just ended.
   */
  update(status: StreamJobStatus, activated: JobStatus | undefined, now: number): number | undefined {
    this.status = status;
    this.retainedBytes = activated?.retainedBytes ?? this.retainedBytes;
    const isStopped = STOPPED_PHASES.includes(this.phase);
    this.#activeSince = isStopped ? undefined : (this.#activeSince ?? now);
    if (isStopped) this.#pause = undefined;
    return this.#followPause(activated, now);
  }

  #followPause(activated: JobStatus | undefined, now: number): number | undefined {
    const { stop, next, activation } = this.status.rollout ?? {};
    if (!activation) return undefined;
    if (stop && stop.purpose === next?.name) this.#pause ??= { ticket: activation.ticket, since: stop.since };

    const pause = this.#pause;
    if (!pause || stop || activated?.state !== 'running' || activated.ticket !== activation.ticket) {
      return undefined;
    }
    this.#pause = undefined;
    // The old revision's savepoint failed, so it never stopped.
    if (activation.ticket === pause.ticket) return undefined;
    this.lastPauseMs = now - pause.since;
    return this.lastPauseMs;
  }
}
