// Turns a revision's settings into lines of Flink's config.yaml. start-flink.sh adds what only the pod knows.
import { posix } from 'node:path';
import { FLINK_FOLDERS, FLINK_PORTS } from '../../../config/pods/flink-pod.js';
import { RESTART_KEYS } from '../../../config/flink/restart-keys.js';
import { duration } from '../../../config/flink/readers.js';
import type { Launch } from '../../../config/launch.js';
import { memoryOf } from '../../../config/spec/pod-fields.js';
import { portsOf } from '../../../config/spec/ports.js';
import { restrictsHttp } from '../../../config/spec/security.js';
import { encryptionOf, type Settings } from '../../../config/settings.js';
import { toBytes } from '../../../config/spec/state-backend.js';

export const FLINK_HOME = '/opt/flink';

/** An undefined value leaves the key to the image, or to Flink's default. */
type Keys = Record<string, string | number | boolean | undefined>;

const ADDRESSES: Keys = {
  'jobmanager.bind-host': '0.0.0.0',
  'jobmanager.rpc.port': FLINK_PORTS.rpc,
  'high-availability.jobmanager.port': FLINK_PORTS.rpc,
  'blob.server.port': FLINK_PORTS.blob,
  'taskmanager.bind-host': '0.0.0.0',
  'taskmanager.rpc.port': FLINK_PORTS.taskRpc,
  'taskmanager.data.port': FLINK_PORTS.data,
  // Flink's REST API requires no token, so only the agent may reach it.
  'rest.address': '127.0.0.1',
  'rest.bind-address': '127.0.0.1',
  'rest.port': FLINK_PORTS.rest,
  'rest.bind-port': FLINK_PORTS.rest,
};

const METRIC_QUERY_KEY = 'metrics.internal.query-service.port';
const METRIC_QUERY_PORT = 6127;

/**
 * Returns the port where Flink's JobManager fetches each process's metrics. Flink would pick one that no
 * Service can name.
 */
export function metricQueryPort(settings: Settings): number {
  // Flink takes the first free port of a list or a range.
  const chosen = Number.parseInt(settings.flinkConfiguration?.[METRIC_QUERY_KEY] ?? '');
  if (chosen > 0) return chosen;
  const taken = Object.values(portsOf(settings));
  let port = METRIC_QUERY_PORT;
  while (taken.includes(port)) port++;
  return port;
}

const LIFECYCLE: Keys = {
  // However a job ends, the agent can query it, and a JobManager that restarts does not run it again.
  'execution.shutdown-on-application-finish': false,
  'execution.submit-failed-job-on-application-error': true,
  'job-result-store.delete-on-commit': false,
  'application-result-store.delete-on-commit': false,
  'web.submit.enable': false,
  'web.cancel.enable': false,
  // This key also sets how long Flink's REST API caches a response.
  'web.refresh-interval': 1_000,
  // The timeout is near the longest delay that Flink's timers take. After it, the script restarts the
  // TaskManager.
  'taskmanager.registration.timeout': '200 d',
};

export function flinkConfigurationFile({ name, settings, election }: Launch): string {
  const keys: Keys = {
    'pipeline.name': name,
    ...sizeKeys(settings),
    ...checkpointKeys(settings),
    ...backendKeys(settings),
    ...restartKeys(settings),
    ...s3Keys(settings),
    ...encryptionKeys(settings),
    ...ADDRESSES,
    [METRIC_QUERY_KEY]: metricQueryPort(settings),
    ...LIFECYCLE,
    'high-availability.type': 'kubernetes',
    'high-availability.storageDir': inStorage(settings, FLINK_FOLDERS.highAvailability),
    'kubernetes.namespace': election?.namespace,
    ...reporterKeys(settings),
    // The resolver has rejected every key that the lifecycle depends on.
    ...settings.flinkConfiguration,
  };
  return Object.entries(keys)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${inYaml(String(value))}\n`))
    .join('');
}

function inYaml(text: string): string {
  // Flink's scripts read some switches and folders as they stand, with any quotes.
  if (/^(true|false|\/[-./\w]*)$/.test(text)) return text;
  // JSON is YAML, except that YAML forbids some characters, and takes others for the end of a line.
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(/[^ -~]/g, escape);
}

/** Flink's reporter knows neither TLS nor the token, so closing its port means leaving it out. */
function reporterKeys(settings: Settings): Keys {
  if (restrictsHttp(settings)) return {};
  return below('metrics.reporter.prom', {
    'factory.class': 'org.apache.flink.metrics.prometheus.PrometheusReporterFactory',
    port: portsOf(settings).metrics,
  });
}

function sizeKeys({ parallelism, maxParallelism, jobManager, taskManager }: Settings): Keys {
  return {
    'parallelism.default': parallelism,
    'pipeline.max-parallelism': maxParallelism,
    'taskmanager.numberOfTaskSlots': taskManager.slots,
    'jobmanager.memory.process.size': processSize(jobManager.resources),
    'taskmanager.memory.process.size': processSize(taskManager.resources),
  };
}

function processSize(resources: Settings['taskManager']['resources']): string | undefined {
  const mebibytes = memoryOf(resources);
  return mebibytes === undefined ? undefined : `${mebibytes}m`;
}

function checkpointKeys(settings: Settings): Keys {
  const { checkpoints } = settings;
  return below('execution.checkpointing', {
    storage: 'filesystem',
    dir: inStorage(settings, FLINK_FOLDERS.checkpoints),
    interval: milliseconds(checkpoints.interval),
    mode: checkpoints.mode === 'exactly-once' ? 'EXACTLY_ONCE' : 'AT_LEAST_ONCE',
    timeout: milliseconds(checkpoints.timeout),
    'min-pause': milliseconds(checkpoints.minPause),
    'max-concurrent-checkpoints': checkpoints.maxConcurrent,
    'tolerable-failed-checkpoints': checkpoints.tolerableFailures,
    'unaligned.enabled': checkpoints.unaligned,
    'aligned-checkpoint-timeout': milliseconds(checkpoints.alignedTimeout),
    'num-retained': checkpoints.retain.count,
    'externalized-checkpoint-retention': 'RETAIN_ON_CANCELLATION',
  });
}

function backendKeys({ stateBackend }: Settings): Keys {
  const { type, blockCacheSize, writeBufferSize, localPath } = stateBackend;
  if (type !== 'rocksdb') return { 'state.backend.type': type };
  return {
    'state.backend.type': type,
    'execution.checkpointing.incremental': true,
    ...below('state.backend.rocksdb', {
      'block.cache-size': blockCacheSize && toBytes(blockCacheSize),
      // While Flink manages RocksDB's memory, it ignores the size of the cache.
      'memory.managed': blockCacheSize && false,
      'writebuffer.size': writeBufferSize && toBytes(writeBufferSize),
      'writebuffer.count': stateBackend.writeBufferCount,
      'thread.num': stateBackend.backgroundJobs,
      'files.open': stateBackend.maxOpenFiles,
      localdir: localPath && posix.resolve(FLINK_HOME, localPath),
    }),
  };
}

/** Applies in reverse the table that reads these keys. */
function restartKeys({ restart, failover }: Settings): Keys {
  const keys: Keys = {
    'restart-strategy.type': restart.strategy,
    'jobmanager.execution.failover-strategy': failover,
  };
  for (const [name, value] of Object.entries(restart)) {
    const key = RESTART_KEYS.find(
      ({ field, onlyWith }) => field === `restart.${name}` && onlyWith?.[1] === restart.strategy,
    );
    if (key) keys[key.names[0]] = key.reader === duration ? milliseconds(Number(value)) : value;
  }
  return keys;
}

/** Flink's S3 plugins differ in their spelling. */
function s3Keys({ storage: { s3 } }: Settings): Keys {
  return below('s3', {
    endpoint: s3.endpoint,
    'endpoint.region': s3.region,
    region: s3.region,
    'path.style.access': s3.pathStyle,
    'path-style-access': s3.pathStyle,
  });
}

/**
 * Returns the keys for the Hadoop, Presto and native plugins. The start script removes `s3.sse.type` where
 * Presto's would read it.
 */
function encryptionKeys({ storage: { s3 } }: Settings): Keys {
  const encryption = encryptionOf(s3);
  if (encryption === undefined) return {};
  const usesKms = encryption === 'sse-kms';
  return {
    's3.encryption.algorithm': usesKms ? 'SSE-KMS' : 'AES256',
    's3.encryption.key': s3.kmsKeyId,
    'presto.s3.sse.enabled': true,
    'presto.s3.sse.type': usesKms ? 'KMS' : 'S3',
    'presto.s3.sse.kms-key-id': s3.kmsKeyId,
    's3.sse.type': encryption,
    's3.sse.kms.key-id': s3.kmsKeyId,
  };
}

function below(prefix: string, keys: Keys): Keys {
  return Object.fromEntries(Object.entries(keys).map(([name, value]) => [`${prefix}.${name}`, value]));
}

function inStorage({ storage }: Settings, folder: string): string {
  return `${storage.path.replace(/\/+$/, '')}/${folder}`;
}

function milliseconds(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : `${Math.ceil(ms)} ms`;
}
