// The operator exports these metrics of jobs itself, since they also apply while a job has no pods.
import { Histogram, type Registry } from 'prom-client';
import type { JobStatus } from '../../../rest/job-status.js';
import { PHASES, type Phase, type StreamJobStatus } from '../../../config/resource/status.js';
import type { Clock } from '../../../support/clock.js';
import { exportGauges, type GaugeTable } from '../../../support/gauges.js';
import { keyOf, type ObjectName } from '../api/api.js';
import { JobRecord } from './job-record.js';

const PREFIX = 'streamjob_operator_';
const PAUSES = `${PREFIX}upgrade_pause_seconds`;
const PAUSE_BUCKETS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 180, 600];

/** The label is not called `namespace`, which a scraper sets to the operator's own. */
const JOB_LABELS: GaugeTable<JobRecord>['labels'] = {
  job_namespace: ({ job }) => job.namespace,
  job_name: ({ job }) => job.name,
};

const PHASE_OF_JOB: GaugeTable<JobRecord> = {
  prefix: PREFIX,
  labels: { ...JOB_LABELS, phase: ({ phase }) => phase },
  readings: [['job_phase', 'Is 1 for the phase that the job is in.', () => 1]],
};

export class JobMetrics {
  readonly #records = new Map<string, JobRecord>();
  readonly #clock: Clock;
  readonly #pauses: Histogram;
  readonly #removals: readonly (() => void)[];

  constructor(registry: Registry, clock: Clock) {
    const records = (): JobRecord[] => [...this.#records.values()];
    this.#clock = clock;
    this.#pauses = new Histogram({
      name: PAUSES,
      help: 'From the request to stop the old revision until the job ran again.',
      buckets: PAUSE_BUCKETS,
      registers: [registry],
    });
    this.#removals = [
      () => registry.removeSingleMetric(PAUSES),
      exportGauges(registry, jobsPerPhase(records), () => PHASES),
      exportGauges(registry, PHASE_OF_JOB, records),
      exportGauges(registry, gaugesOfJob(clock), records),
    ];
  }

  /**
   * Updates the metrics after a reconcile. `activated` is the status of the activated revision's JobManager.
   */
  update(job: ObjectName, status: StreamJobStatus, activated: JobStatus | undefined): void {
    const record = this.#records.get(keyOf(job)) ?? new JobRecord(job);
    this.#records.set(keyOf(job), record);
    const pauseMs = record.update(status, activated, this.#clock.now());
    if (pauseMs !== undefined) this.#pauses.observe(pauseMs / 1_000);
  }

  has(key: string): boolean {
    return this.#records.has(key);
  }

  forget(key: string): void {
    this.#records.delete(key);
  }

  /** Only the leading replica exports metrics of jobs, so that sums count each job once. */
  remove(): void {
    for (const remove of this.#removals) remove();
  }
}

function jobsPerPhase(records: () => JobRecord[]): GaugeTable<Phase> {
  const count = (phase: Phase): number => records().filter((record) => record.phase === phase).length;
  return {
    prefix: PREFIX,
    labels: { phase: (phase) => phase },
    readings: [['jobs', 'Jobs in this phase.', count]],
  };
}

function gaugesOfJob(clock: Clock): GaugeTable<JobRecord> {
  return {
    prefix: `${PREFIX}job_`,
    labels: JOB_LABELS,
    readings: [
      [
        'checkpoint_age_seconds',
        'How long a job that should be running has gone without a checkpoint.',
        (record) => seconds(record.checkpointAgeMs(clock.now())),
      ],
      [
        'checkpoint_interval_seconds',
        'The checkpoint interval, or the least pause or a given idle interval if that is longer.',
        (record) => seconds(record.checkpointPeriodMs),
      ],
      [
        'last_upgrade_pause_seconds',
        "The pause of the job's last upgrade.",
        (record) => seconds(record.lastPauseMs),
      ],
      [
        'retention_failing',
        'Is 1 while files that the job no longer needs cannot be deleted.',
        (record) => Number(record.isRetentionFailing),
      ],
      [
        'retained_checkpoint_bytes',
        'The sizes of the kept checkpoints.',
        (record) => record.retainedBytes?.checkpoints,
      ],
      [
        'retained_savepoint_bytes',
        'The sizes of the kept savepoints.',
        (record) => record.retainedBytes?.savepoints,
      ],
    ],
  };
}

function seconds(ms: number | undefined): number | undefined {
  return ms === undefined ? undefined : ms / 1_000;
}
