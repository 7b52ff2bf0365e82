// This file holds histories of the job team/orders in promtool's notation, with one sample a minute, and the
// alert that each must raise.
const JOB = 'namespace="team",job_name="orders"';
const SEEN_BY_OPERATOR = 'namespace="streamjob-system",job_namespace="team",job_name="orders"';

const pod = (name, revision) => `${JOB},pod="${name}",streamjob_dev_revision="${revision}"`;
const flink = (metric, name = 'a', revision = 'one') =>
  `flink_jobmanager_job_${metric}{${pod(name, revision)}}`;
const leader = (name = 'a', revision = 'one') => `streamjob_jobmanager_leader{${pod(name, revision)}}`;
const operator = (metric, more = '') => `streamjob_operator_job_${metric}{${SEEN_BY_OPERATOR}${more}}`;
const phase = (name) => operator('phase', `,phase="${name}"`);

const OPERATOR_UP = 'streamjob_operator_jobs{phase="Running"}';
/** Each history has an operator, a leader and a standby, unless it overrides these series. */
export const BACKGROUND = { [OPERATOR_UP]: '1+0x120', [leader()]: '1+0x120', [leader('standby')]: '0+0x120' };

const ofJob = (severity) => ({ severity, namespace: 'team', job_name: 'orders' });

/** Each alert fires at the minute `at`, and not yet at `before`. */
export const FIRING = [
  {
    alert: 'StreamJobSlowCheckpoints',
    series: { [flink('lastCheckpointDuration')]: '-1 800+0x8 180000+0x30' },
    before: 19,
    at: 20,
    labels: ofJob('warning'),
    summary: 'The last checkpoint of team/orders took 3m 0s.',
    heading: 'checkpoints-time-out',
  },
  {
    alert: 'StreamJobFailingCheckpoints',
    series: { [flink('numberOfFailedCheckpoints')]: '0+0x9 1+0x9 2+0x9' },
    before: 19,
    at: 20,
    labels: ofJob('warning'),
    summary: 'Checkpoints of team/orders failed 2 times within 30m.',
    heading: 'checkpoints-time-out',
  },
  {
    alert: 'StreamJobNoRecentCheckpoint',
    series: {
      [leader()]: 'stale',
      [operator('checkpoint_age_seconds')]: '0+60x30',
      [operator('checkpoint_interval_seconds')]: '60+0x30',
    },
    before: 13,
    at: 14,
    labels: ofJob('critical'),
    summary: 'The job team/orders has completed no checkpoint for 14m 0s.',
    heading: 'checkpoints-time-out',
  },
  {
    alert: 'StreamJobFrequentRestarts',
    // The standby takes over between the restarts.
    series: { [flink('numRestarts')]: '4 4 5 6 stale', [flink('numRestarts', 'b')]: '_x4 6 7 7' },
    before: 4,
    at: 5,
    labels: ofJob('warning'),
    summary: 'The job team/orders restarted 3 times within 30m.',
    heading: 'restart-loops',
  },
  {
    alert: 'StreamJobRetentionFailing',
    series: { [operator('retention_failing')]: '0 1 0 1+0x40' },
    before: 32,
    at: 33,
    labels: ofJob('warning'),
    summary: 'The job team/orders cannot delete the files that it no longer needs.',
    heading: 'old-files-are-not-deleted',
  },
  {
    alert: 'StreamJobFailed',
    series: { [leader()]: '1 1 stale', [phase('Running')]: '1 1 stale', [phase('Failed')]: '_ _ 1+0x9' },
    before: 2,
    at: 3,
    labels: ofJob('critical'),
    summary: 'The job team/orders has failed, and does not restart by itself.',
    heading: 'the-job-has-failed',
  },
  {
    alert: 'StreamJobOperatorDown',
    series: { [OPERATOR_UP]: '1 1 stale' },
    before: 11,
    at: 12,
    labels: { severity: 'critical', namespace: 'streamjob-system' },
    summary: 'No leading StreamJob operator is scraped. Jobs run on, but a failed one raises no alert.',
  },
];

const atRest = (name) => ({
  [leader()]: '1+0x4 stale',
  [flink('lastCheckpointDuration')]: '180000+0x4 stale',
  [operator('checkpoint_age_seconds')]: '0+60x4 stale',
  [operator('checkpoint_interval_seconds')]: '60+0x120',
  [phase(name)]: '_x5 1+0x115',
});

/** No alert fires at any time in these histories. */
export const QUIET = {
  'a healthy job': {
    [flink('lastCheckpointDuration')]: '-1 900+0x119',
    [flink('numberOfFailedCheckpoints')]: '0+0x120',
    [flink('numRestarts')]: '0+0x120',
    [operator('checkpoint_age_seconds')]: '30+0x120',
    [operator('checkpoint_interval_seconds')]: '60+0x120',
    [phase('Running')]: '1+0x120',
  },
  'a suspended job': atRest('Suspended'),
  'a finished job': atRest('Finished'),
  'a long interval': {
    [operator('checkpoint_age_seconds')]: '0+60x120',
    [operator('checkpoint_interval_seconds')]: '7200+0x120',
  },
  'one slow checkpoint, and failures far apart': {
    [flink('lastCheckpointDuration')]: '900+0x9 180000+0x3 900+0x99',
    [flink('numberOfFailedCheckpoints')]: '0 1+0x39 2+0x39 3+0x39',
    [flink('numRestarts')]: '50 51 52+0x39 53 54+0x39',
  },
  'an upgrade that is rolled back to a revision with old restarts': {
    [flink('numRestarts')]: '9+0x9 stale _ 9+0x30',
    [flink('numRestarts', 'b', 'two')]: '_x10 0 0 stale',
  },
  "a Flink cluster's job": { [leader()]: 'stale', [flink('numRestarts')]: '0+1x30' },
  'a change of operator': { [OPERATOR_UP]: '1 1 stale _ 1+0x120' },
};
