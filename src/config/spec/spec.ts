// The spec of a StreamJob. Types, defaults, checks, `--set`, the CRD and the reference page all come
// from this schema: to add a field, add it here and run `npm run generate`.
import * as z from 'zod';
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
const ARGS_MAX = 1_000;
const MIN_PAUSE_DEFAULT_MS_MAX = 60_000;

const job = z.strictObject({
  entry: text().describe(
    "The job's file, or jar for `engine: flink`: a path in the image or a key of `configMap`. Local runs resolve it from the YAML file's folder.",
  ),
  configMap: objectName()
    .optional()
    .describe("A ConfigMap with the job's files, so that no image has to be built."),
  params: textByName().prefault({}).describe('Parameters that the job reads with `env.param(name)`.'),
  ...secretFields,
  mainClass: textLike(/^[^\s./;[-][^\s/;[]*$/, 'the full name of a Java class, such as com.example.Orders')
    .optional()
    .meta({
      description: 'The class whose `main` builds the job. Only for `engine: flink`.',
      defaultText: "the one in the jar's manifest",
    }),
  args: z
    .array(z.string().refine((argument) => !argument.includes('\0')))
    .max(ARGS_MAX)
    .meta({ kind: 'list', expects: "a list of text, such as ['--rate', '100'], with numbers in quotes" })
    .optional()
    .describe("The arguments of the job's `main`. Only for `engine: flink`."),
});

const jobManager = z.strictObject({
  replicas: wholeNumber(1, 5)
    .default(1)
    .describe('The number of JobManagers. One leads, and the others are standbys.'),
  ...roleFields,
  agentImage: imageName().optional().meta({
    description: 'The image of the agent beside each Flink JobManager. Only for `engine: flink`.',
    defaultText: "the operator's own image",
  }),
});

const taskManager = z.strictObject({
  slots: wholeNumber(1, 128)
    .default(1)
    .describe('The worker threads per TaskManager. Slots and parallelism decide the number of pods.'),
  spares: wholeNumber(0, 32)
    .default(0)
    .describe('Idle TaskManagers that have the job loaded, and replace a lost one at once.'),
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
    .describe('Uses path-style URLs, which most S3-compatible servers need.'),
  encryption: oneOf('sse-s3', 'sse-kms').optional().meta({
    description: 'The server-side encryption of state, savepoints and output.',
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
    'The folder for all that the job needs to recover. Each job needs its own. Local runs default to a temporary folder.',
  ),
  s3: s3.prefault({}).describe('The connection to S3, for state, sources and sinks.'),
  hdfs: hdfs.optional().describe('The connection to HDFS, for state, sources and sinks.'),
});

const upgrade = z.strictObject({
  mode: oneOf('savepoint', 'last-state', 'stateless')
    .default('savepoint')
    .describe('The new revision starts from a savepoint, from the newest checkpoint, or without state.'),
  timeout: duration('above zero')
    .prefault('5m')
    .describe('The upgrade is rolled back if the new tasks do not run this long after their activation.'),
  stopFirst: trueOrFalse()
    .default(false)
    .describe('Deletes the old pods before the new ones start, for a quota with no room for both.'),
});

const restore = z.strictObject({
  from: text().optional().describe('The path of a savepoint or retained checkpoint to restore.'),
  dropState: trueOrFalse()
    .optional()
    .describe('Drops saved state that the job no longer has a place for, instead of failing.'),
  resetWatermarks: trueOrFalse()
    .optional()
    .describe('Resets event time, for example after a wrong timestamp. Closed windows can then fire again.'),
  nonce: wholeNumber(0)
    .optional()
    .meta({ description: 'The request is applied once for each value.', defaultText: '`0`' }),
});

/**
 * The values have no schema, since users write numbers without quotes and nest keys as in Flink's
 * `config.yaml`. src/config/flink checks them.
 */
const flinkConfiguration = z
  .record(z.string(), z.unknown())
  .meta({ expects: 'keys with values', 'x-kubernetes-preserve-unknown-fields': true });

export const specSchema = z.strictObject({
  engine: oneOf('node', 'flink')
    .default('node')
    .describe("The engine: StreamJob's own runtime, or a stock Apache Flink image."),
  image: imageName().optional().meta({
    description: "The image of the job's pods. Required for `engine: flink`.",
    defaultText: "the operator's own image",
  }),
  job: job.describe('The code to run.'),
  parallelism: wholeNumber(1, KEY_GROUPS_MAX)
    .default(1)
    .describe('The number of subtasks of each step that does not set its own.'),
  maxParallelism: wholeNumber(1, KEY_GROUPS_MAX)
    .default(MAX_PARALLELISM_DEFAULT)
    .describe(
      'The number of key groups, which limits the parallelism. It cannot change once there is state.',
    ),
  suspend: trueOrFalse().default(false).describe('Stops the job with a savepoint and frees its pods.'),
  restartNonce: wholeNumber(0)
    .optional()
    .describe('A new value restarts the job, even if it has failed, finished or been stopped.'),
  jobManager: jobManager.prefault({}).describe('The process that coordinates checkpoints and restarts.'),
  taskManager: taskManager.prefault({}).describe('The processes that run the steps.'),
  highAvailability: highAvailability
    .optional()
    .describe('Leader election on plain hosts. The operator rejects it, and uses a Lease.'),
  ports: ports.optional().describe('The ports that the job exposes.'),
  networkPolicy: trueOrFalse()
    .default(true)
    .describe('Creates a NetworkPolicy that closes all ports but REST and metrics to pods outside the job.'),
  tls: tls.optional().describe("TLS between the job's processes, and from the operator."),
  http: http.optional().describe('Access to the REST and metrics ports.'),
  storage: storage.describe('Where checkpoints and savepoints are stored.'),
  stateBackend: stateBackend.prefault({}).describe('Where state lives while the job runs.'),
  checkpoints: checkpoints.prefault({}).describe('When state is saved and output is committed.'),
  savepoints: savepoints.prefault({}).describe('Periodic savepoints, and the retention of savepoints.'),
  restart: restart.prefault({}).describe('What happens when the job fails.'),
  failover: oneOf('region', 'full')
    .default('region')
    .describe('`region` restarts only the tasks connected to the failed one, and `full` restarts all.'),
  upgrade: upgrade.prefault({}).describe('How a changed spec is rolled out.'),
  restore: restore.prefault({}).describe('A one-time request to start from state other than the newest.'),
  flinkConfiguration: flinkConfiguration
    .optional()
    .describe(
      "Flink's keys, current or deprecated. The other fields override them. `engine: flink` passes keys with no field on to Flink.",
    ),
});

/**
 * This schema also fills in the defaults that depend on other fields. It keeps only the Flink keys that go to
 * Flink.
 */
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
