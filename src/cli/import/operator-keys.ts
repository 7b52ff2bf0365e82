// Imports the keys and fields that only the Apache operator reads.
import { formatDuration } from '../../config/duration.js';
import { duration } from '../../config/flink/readers.js';
import type { Conversion } from './draft.js';
import { isUnder } from './flink-keys.js';
import type { InputField } from './input-field.js';

const OPERATOR = 'kubernetes.operator';

/** Flink's Kubernetes HA reads these keys in any mode, so they stay. */
const FOR_THE_CLIENT = ['kubernetes.client', 'kubernetes.transactional-operation'];

/** The first entry that matches a key applies. */
const WITHOUT_COUNTERPART: readonly (readonly [prefixes: string[], advice: string])[] = [
  [
    ['job.autoscaler', `${OPERATOR}.job.autoscaler`, 'scheduler-mode'],
    'There is no autoscaler and no reactive mode. Set parallelism, by hand or through the scale subresource.',
  ],
  [
    [`${OPERATOR}.deployment.rollback`],
    'An upgrade that fails before its first checkpoint is always rolled back.',
  ],
  [[`${OPERATOR}.job.savepoint-on-deletion`], 'Deleting a StreamJob always takes a savepoint.'],
  [
    [`${OPERATOR}.savepoint.format`],
    "Savepoints are in Flink's canonical format. One in the native format restores too.",
  ],
  [[`${OPERATOR}.periodic.checkpoint`], 'Checkpoints are taken at checkpoints.interval only.'],
  [
    [`${OPERATOR}.job.restart`, `${OPERATOR}.cluster.health-check`],
    'The field restart decides when the job restarts. A new restartNonce starts one that has failed.',
  ],
  [[OPERATOR], 'Only the Apache operator reads it.'],
  [
    ['kubernetes.rest-service'],
    'To reach the web UI from outside, create a Service for the JobManager pods.',
  ],
  [
    ['kubernetes'],
    "Only Flink's native Kubernetes mode reads it. Configure the pods with the roles' podTemplate.",
  ],
];

export function importOperatorKeys(conversion: Conversion): void {
  const { keys, draft } = conversion;
  importSavepoints(conversion);
  const timeout = keys.take(`${OPERATOR}.deployment.readiness.timeout`);
  if (timeout) draft.set('upgrade.timeout', durationIn(timeout), timeout);

  for (const [, field] of keys.takeAll((key) => /^kubernetes\.(secrets|env\.secretKeyRef)$/.test(key))) {
    field.note('to do', 'Name these Secrets in job.secretEnv, or mount them in both pod templates.');
  }
  for (const [prefixes, advice] of WITHOUT_COUNTERPART) {
    const fits = (key: string): boolean => isUnder(key, ...prefixes) && !isUnder(key, ...FOR_THE_CLIENT);
    for (const [, field] of keys.takeAll(fits)) field.drop(advice);
  }
}

function importSavepoints({ keys, draft }: Conversion): void {
  const every = keys.take(`${OPERATOR}.periodic.savepoint.interval`);
  const count = keys.take(`${OPERATOR}.savepoint.history.max.count`);
  const age = keys.take(`${OPERATOR}.savepoint.history.max.age`);
  const cleanup = keys.take(`${OPERATOR}.savepoint.cleanup.enabled`);
  if (every && every.rawText().trim().split(/\s+/).length > 4) {
    every.drop('A cron schedule has no counterpart. Set savepoints.every to a duration.');
  } else if (every?.text() !== undefined) {
    const interval = durationIn(every);
    draft.set('savepoints.every', interval === '0s' ? undefined : interval, every);
  }

  if (cleanup && !cleanup.isTrue()) {
    for (const field of [count, age]) field?.drop('With the cleanup off, all savepoints are kept.');
    return;
  }
  if (count) draft.set('savepoints.retain.count', count.wholeNumber(), count);
  if (age) draft.set('savepoints.retain.maxAge', durationIn(age), age);
  const advice =
    "savepoints.retain deletes the files of the job's own savepoints, and without it all are kept. " +
    "The Apache operator's default history, 10 savepoints and 1d, is not assumed.";
  (count ?? age ?? draft.sourceOf('savepoints.every'))?.note('changed', advice);
}

function durationIn(field: InputField): string {
  const ms = duration.read(field.rawText(), () => undefined)?.value;
  if (typeof ms !== 'number') throw field.error(`must be ${duration.expects}.`);
  return formatDuration(ms);
}

export function listOperatorFields({ name, spec }: Conversion): void {
  spec
    .get('ingress')
    .drop(
      `Create an Ingress and a Service for the REST port of the pods labelled streamjob.dev/job=${name} and ` +
        "streamjob.dev/role=jobmanager. Flink's web UI is read-only there.",
    );
  for (const file of spec.get('logConfiguration').members()) {
    file.drop(
      `Put it in a ConfigMap, and mount that with subPath at /opt/flink/conf/${file.name} in both pod templates.`,
    );
  }
  const mode = spec.get('mode');
  if (mode.choice('native', 'standalone') === 'native') {
    mode.drop(
      'The job runs as a standalone application cluster: the operator creates its TaskManagers, and not Flink.',
    );
  }
}
