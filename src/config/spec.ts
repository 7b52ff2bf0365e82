// The spec of a StreamJob. Types, defaults, checks, `--set`, the CRD and the reference page all come
// from this schema: to add a field, add it here and run `npm run generate`.
import * as z from 'zod';
import { agentImage, flinkJobFields } from './engine-fields.js';
import {
  duration,
  imageName,
  objectName,
  oneOf,
  text,
  textByName,
  textLike,
  trueOrFalse,
  wholeNumber,
} from './field-types.js';
import { hdfs } from './hdfs-fields.js';
import { highAvailability } from './high-availability.js';
import { roleFields, secretFields } from './pod-fields.js';
import { checkpoints, restart, savepoints } from './policy-fields.js';
import { ports } from './ports.js';
import { withRestartDefaults } from './restart.js';
import { http, tls } from './security.js';
import { stateBackend } from './state-backend.js';

export const MAX_PARALLELISM_DEFAULT = 128;
const KEY_GROUPS_MAX = 32_768;
const MIN_PAUSE_DEFAULT_MS_MAX = 60_000;

const job = z.strictObject({
  entry: text().describe(
    "The job's file, or its jar for `engine: flink`: a path in the image, or a key of `configMap`. In a local run, a path from the YAML file's folder.",
  ),
  configMap: objectName()
    .optional()
    .describe("A ConfigMap that holds the job's files, to run code without building an image."),
  params: textByName().prefault({}).describe('What the job reads with `env.param(name)`.'),
  ...secretFields,
  ...flinkJobFields,
});

const jobManager = z.strictObject({
  replicas: wholeNumber(1, 5).default(1).describe('One leads, and the others stand by to take over.'),
  ...roleFields,
  agentImage,
});

const taskManager = z.strictObject({
  slots: wholeNumber(1, 128)
    .default(1)
    .describe(
      'Worker threads in each TaskManager. The number of pods follows from this and the parallelism.',
    ),
  spares: wholeNumber(0, 32)
    .default(0)
    .describe('Idle TaskManagers with the job loaded, which take over from a lost one at once.'),
  ...roleFields,
});

const s3 = z.strictObject({
  endpoint: textLike(/^https?:\/\/[^/\s]+(\/\S*)?$/, 'a URL that starts with http:// or https://')
    .optional()
    .describe('The address of an S3-compatible server. Leave it out for AWS.'),
  region: textLike(/^[-_a-zA-Z0-9]+$/, 'the name of a region, such as us-east-1')
    .optional()
    .describe("The bucket's region."),
  pathStyle: trueOrFalse()
    .optional()
    .describe(
      "Puts the bucket in the URL's path and not in its host name, as most S3-compatible servers need.",
    ),
  encryption: oneOf('sse-s3', 'sse-kms').optional().meta({
    description: 'How S3 encrypts the state, savepoints and output that the job writes.',
    defaultText: "`sse-kms` with a `kmsKeyId`, otherwise the bucket's default",
  }),
  kmsKeyId: textLike(/^[-\w:/.]+$/, 'the id, alias or ARN of a KMS key')
    .optional()
    .meta({ description: 'The key for `sse-kms`.', defaultText: "AWS's own key for S3" }),
  credentialsSecret: objectName()
    .optional()
    .describe(
      "A Secret with `AWS_ACCESS_KEY_ID` and `AWS_SECRET_ACCESS_KEY`. Without it, the pod's own identity is used.",
    ),
});

const storage = z.strictObject({
  path: textLike(
    // A bare path has no colon before its first slash, so that a mistyped scheme is not taken for a folder.
    /^((s3a?|s?webhdfs):\/\/[^/\s]+(\/.*)?|hdfs:\/\/.+|file:\/\/.+|[^:/]*(\/.*)?|[A-Za-z]:\\.*)$/,
    's3://bucket/folder, s3a://bucket/folder, an hdfs://, webhdfs:// or swebhdfs:// path, file:///folder or a bare path',
  ).describe(
    'Holds all that the job needs to go on after a failure. One job to a path. A local run without it uses a temporary folder.',
  ),
  s3: s3.prefault({}).describe('How to reach S3, for state and for `s3://` sources and sinks.'),
  hdfs: hdfs.optional().describe('How to reach HDFS, for state and for sources and sinks there.'),
});

const upgrade = z.strictObject({
  mode: oneOf('savepoint', 'last-state', 'stateless')
    .default('savepoint')
    .describe('The new revision goes on from a savepoint, from the newest checkpoint, or from nothing.'),
  timeout: duration('above zero')
    .prefault('5m')
    .describe(
      'How long the new revision may take from its activation until its tasks run, before a rollback.',
    ),
  stopFirst: trueOrFalse()
    .default(false)
    .describe('Removes the old pods before the new ones start, where a quota leaves no room for both.'),
});

const restore = z.strictObject({
  from: text().optional().describe('The path of a savepoint or a kept checkpoint to go back to.'),
  dropState: trueOrFalse()
    .optional()
    .describe('Drops the saved state that the job no longer has a place for, instead of refusing to start.'),
  resetWatermarks: trueOrFalse()
    .optional()
    .describe(
      'Starts event time anew, as after a wrong timestamp. Windows that have closed can then fire again.',
    ),
  nonce: wholeNumber(0)
    .optional()
    .meta({ description: 'The request acts once for each value.', defaultText: '`0`' }),
});

/** People write numbers without quotes, and nest keys as in Flink's `config.yaml`. src/config/flink checks it. */
const flinkConfiguration = z
  .record(z.string(), z.unknown())
  .meta({ expects: 'keys with values', 'x-kubernetes-preserve-unknown-fields': true });

export const specSchema = z.strictObject({
  engine: oneOf('node', 'flink')
    .default('node')
    .describe("What runs the job: StreamJob's own runtime, or a stock Apache Flink image."),
  image: imageName().optional().meta({
    description: "The image of the job's pods. `engine: flink` needs one.",
    defaultText: "the operator's own image",
  }),
  job: job.describe('The code to run.'),
  parallelism: wholeNumber(1, KEY_GROUPS_MAX)
    .default(1)
    .describe('How many subtasks each step has, unless the step sets its own.'),
  maxParallelism: wholeNumber(1, KEY_GROUPS_MAX)
    .default(MAX_PARALLELISM_DEFAULT)
    .describe(
      'The number of key groups, and so the limit of the parallelism. It cannot change once there is state.',
    ),
  suspend: trueOrFalse().default(false).describe('Stops the job with a savepoint and frees its pods.'),
  restartNonce: wholeNumber(0)
    .optional()
    .describe('A new value restarts the job, also one that has failed, finished or been stopped.'),
  jobManager: jobManager.prefault({}).describe('The process that coordinates checkpoints and restarts.'),
  taskManager: taskManager.prefault({}).describe('The processes that run the steps.'),
  highAvailability: highAvailability
    .optional()
    .describe('Only for a cluster on plain hosts: the operator refuses it, and uses a Lease.'),
  ports: ports.optional().describe('Where the job can be reached from outside.'),
  networkPolicy: trueOrFalse()
    .default(true)
    .describe('Makes a NetworkPolicy that closes all ports but REST and metrics to pods outside the job.'),
  tls: tls.optional().describe("Encrypts the traffic between the job's processes, and from the operator."),
  http: http.optional().describe('Who may call the REST and metrics ports.'),
  storage: storage.describe('Where checkpoints go.'),
  stateBackend: stateBackend.prefault({}).describe('Where state lives while the job runs.'),
  checkpoints: checkpoints.prefault({}).describe('When state is saved and output is committed.'),
  savepoints: savepoints.prefault({}).describe('Periodic savepoints, and which savepoints are kept.'),
  restart: restart.prefault({}).describe('What happens when the job fails.'),
  failover: oneOf('region', 'full')
    .default('region')
    .describe('What a failure restarts: only the tasks that exchange records with the failed one, or all.'),
  upgrade: upgrade.prefault({}).describe('How a changed spec takes over from the running one.'),
  restore: restore.prefault({}).describe('A one-time request to start from other state than the newest.'),
  flinkConfiguration: flinkConfiguration
    .optional()
    .describe(
      "Flink's keys, old or new. They rank below the other fields. With `engine: flink`, those that no field stands for go to Flink as they are.",
    ),
});

/** Also fills in the defaults that depend on other fields. Of Flink's keys, only those that go to Flink are left. */
export const settingsSchema = specSchema.transform(({ flinkConfiguration: keys, ...spec }) => {
  const { interval, timeout, minPause, ...others } = spec.checkpoints;
  const minPauseMs = minPause ?? Math.min(Math.floor(interval / 2), MIN_PAUSE_DEFAULT_MS_MAX);
  return {
    ...spec,
    checkpoints: { interval, timeout, minPause: minPauseMs, ...others },
    restart: withRestartDefaults(spec.restart),
    ...(spec.engine === 'flink' && keys && { flinkConfiguration: keys as Record<string, string> }),
  };
});
