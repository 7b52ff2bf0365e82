// This file holds a good and a bad value for each field of the spec. test/config/field-cases.test.ts fails
// while a field has none.
import { rootCertificates } from 'node:tls';

/** `Values` maps the dotted name of a field to its value. */
export type Values = Readonly<Record<string, unknown>>;

export interface FieldCase {
  /** `good` is missing if no value suits a running job of the `node` engine. */
  readonly good?: unknown;
  /**
   * `needs` holds the values that other fields must have for this case. Cases that conflict run separately.
   */
  readonly needs?: Values;
  readonly bad: unknown;
  /** `badNeeds` replaces `needs` for the bad value. */
  readonly badNeeds?: Values;
  /** `refused` matches kubectl's error for the bad value. By default, the error must name the field. */
  readonly refused?: RegExp;
  /** `reported` matches the status message for a bad value that the API server accepts. */
  readonly reported?: RegExp;
}

export interface Surroundings {
  readonly bucket: string;
  readonly endpoint: string;
  /** `image` runs a job as the operator's own image does, under another name. */
  readonly image: string;
}

/**
 * This placeholder stands for the savepoint of a stop just before the change. An older one would repeat
 * output.
 */
export const NEWEST_SAVEPOINT = 'the newest savepoint';

const ROCKSDB = { 'stateBackend.type': 'rocksdb' };
const FIXED_DELAY = { 'restart.strategy': 'fixed-delay' };
const FAILURE_RATE = { 'restart.strategy': 'failure-rate' };
const EXPONENTIAL = { 'restart.strategy': 'exponential-delay' };
const WITH_TLS = { 'tls.mode': 'required' };
const ALIGNED_ONE_AT_A_TIME = { 'checkpoints.mode': 'exactly-once', 'checkpoints.maxConcurrent': 1 };

const secretKey = (name: string) => ({ name, key: 'AWS_SECRET_ACCESS_KEY' });

function roleCases(role: 'jobManager' | 'taskManager'): Record<string, FieldCase> {
  return {
    [`${role}.resources.requests`]: {
      good: { cpu: '20m' },
      bad: { cpu: '4000' },
      reported: /Insufficient cpu/,
    },
    [`${role}.resources.limits`]: { good: { memory: '700Mi' }, bad: { gpus: '1' }, reported: /gpus/ },
    [`${role}.podTemplate`]: {
      good: { metadata: { labels: { team: 'a' } } },
      bad: { spec: { nodeSelector: { pool: 'absent' } } },
      reported: /selector/,
    },
  };
}

export function fieldCases({ bucket, endpoint, image }: Surroundings): Record<string, FieldCase> {
  const output = `s3://${bucket}/out`;
  const { hostname } = new URL(endpoint);
  const plainHostsOnly = (bad: string): FieldCase => ({
    needs: { 'highAvailability.type': 'zookeeper', 'highAvailability.zookeeper.quorum': `${hostname}:2181` },
    bad,
    refused: /spec\.highAvailability.*for plain hosts/,
  });
  return {
    engine: { good: 'node', bad: 'flink' },
    image: { good: image, bad: 'localhost/absent:1', reported: /absent:1 cannot be pulled/ },
    parallelism: { good: 2, bad: 200 },
    maxParallelism: { good: 128, bad: 64, reported: /maxParallelism/ },
    suspend: { good: true, bad: 'yes' },
    restartNonce: { good: 1, bad: -1 },
    networkPolicy: { good: false, bad: 'no' },
    failover: { good: 'full', bad: 'partial' },
    flinkConfiguration: {
      good: { 'execution.checkpointing.timeout': '5 min' },
      bad: { 'execution.checkpointing.timeout': 'soon' },
      reported: /execution\.checkpointing\.timeout/,
    },

    'job.entry': { good: 'copy.ts', bad: 'absent.ts', reported: /absent\.ts/ },
    'job.configMap': { good: 'copy', bad: 'absent', reported: /no ConfigMap absent/ },
    'job.params': { good: { output, more: '1' }, bad: { more: '1' }, reported: /parameter.*output/i },
    'job.secretParams': {
      good: { password: secretKey('s3-keys') },
      bad: { password: secretKey('absent') },
      reported: /"absent" not found/,
    },
    'job.secretEnv': {
      good: { PASSWORD: secretKey('s3-keys') },
      bad: { PASSWORD: { name: 's3-keys', key: 'absent' } },
      reported: /key absent/,
    },
    'job.mainClass': { bad: 'com.example.Orders' },
    'job.args': { bad: ['--rate', '100'] },

    'jobManager.replicas': { good: 2, bad: 0 },
    'jobManager.agentImage': { bad: image },
    ...roleCases('jobManager'),
    'taskManager.slots': { good: 2, bad: 0 },
    'taskManager.spares': { good: 1, bad: -1 },
    ...roleCases('taskManager'),

    'highAvailability.type': plainHostsOnly('zookeeper'),
    'highAvailability.clusterId': plainHostsOnly('orders'),
    'highAvailability.zookeeper.quorum': plainHostsOnly(`${hostname}:2182`),
    'highAvailability.zookeeper.root': plainHostsOnly('/orders'),
    'highAvailability.zookeeper.sessionTimeout': plainHostsOnly('20s'),

    'tls.mode': { good: 'disabled', bad: 'optional' },
    'tls.secretName': { needs: WITH_TLS, good: 'certificate', bad: 'absent', reported: /no Secret absent/ },
    'tls.certFile': { bad: '/tls/tls.crt', reported: /tls\.certFile/ },
    'tls.keyFile': { bad: '/tls/tls.key', reported: /tls\.keyFile/ },
    'tls.caFile': { bad: '/tls/ca.crt', reported: /tls\.caFile/ },
    'http.plain': { needs: WITH_TLS, good: false, bad: 'no' },
    'http.anonymousReads': { good: false, bad: 'no' },

    'ports.rest': { good: 8090, bad: 6123, reported: /ports\.rest/ },
    'ports.metrics': { good: 9250, bad: 70_000 },

    'storage.path': {
      good: `s3a://${bucket}/state`,
      bad: `s3://${bucket}/elsewhere`,
      reported: /storage\.path/,
    },
    // Nothing listens on port 9.
    'storage.s3.endpoint': { good: `${endpoint}/`, bad: `http://${hostname}:9`, reported: /:9\b/ },
    'storage.s3.region': { good: 'eu-west-1', bad: 'eu west' },
    // With an IP address as the endpoint, the bucket is in the path either way.
    'storage.s3.pathStyle': { good: false, bad: 'yes' },
    'storage.s3.encryption': { good: 'sse-s3', bad: 'sse-c' },
    // The cluster's S3 server has no KMS, so no key is good here. test/e2e/minio.test.ts runs a job with one.
    'storage.s3.kmsKeyId': { needs: { 'upgrade.timeout': '10s' }, bad: 'absent', reported: /rolled back/ },
    'storage.s3.credentialsSecret': {
      good: 'same-keys',
      bad: 'wrong-keys',
      reported: /AWS_SECRET_ACCESS_KEY|credentialsSecret/,
    },
    'storage.hdfs.nameNodes': { good: `http://${hostname}:9870`, bad: 'namenode' },
    'storage.hdfs.user': { good: 'orders', bad: '' },
    'storage.hdfs.tokenSecret': { good: 'hdfs-token', bad: 'absent', reported: /"absent" not found/ },
    'storage.hdfs.ca': { good: rootCertificates[0], bad: 'no certificate', reported: /storage\.hdfs\.ca/ },

    'stateBackend.type': { good: 'rocksdb', bad: 'leveldb' },
    'stateBackend.blockCacheSize': { needs: ROCKSDB, good: '16mb', bad: 'large' },
    'stateBackend.writeBufferSize': { needs: ROCKSDB, good: '8mb', bad: '0mb' },
    'stateBackend.writeBufferCount': { needs: ROCKSDB, good: 3, bad: 1 },
    'stateBackend.backgroundJobs': { needs: ROCKSDB, good: 1, bad: 0 },
    'stateBackend.maxOpenFiles': { needs: ROCKSDB, good: 64, bad: 1 },
    'stateBackend.writeBackCacheSize': { needs: ROCKSDB, good: '4mb', bad: '4 bits' },
    'stateBackend.localPath': {
      needs: ROCKSDB,
      good: '/var/lib/state',
      bad: '/opt/streamjob',
      reported: /container|localPath/,
    },

    'checkpoints.interval': { good: '700ms', bad: '5 minuets', reported: /checkpoints\.interval/ },
    'checkpoints.idleInterval': { good: '1m', bad: -1 },
    'checkpoints.mode': { good: 'at-least-once', bad: 'at-most-once' },
    'checkpoints.unaligned': { needs: ALIGNED_ONE_AT_A_TIME, good: true, bad: 'yes' },
    'checkpoints.alignedTimeout': {
      needs: { ...ALIGNED_ONE_AT_A_TIME, 'checkpoints.unaligned': true },
      good: '100ms',
      bad: -1,
    },
    'checkpoints.timeout': { good: '2m', bad: 0 },
    'checkpoints.minPause': { good: '100ms', bad: 'short' },
    'checkpoints.maxConcurrent': { good: 2, bad: 0 },
    'checkpoints.tolerableFailures': { good: 10, bad: -1 },
    'checkpoints.retain.count': { good: 1, bad: 0 },
    'checkpoints.retain.maxAge': { good: '2s', bad: 0 },
    'checkpoints.retain.onCancel': { good: false, bad: 'no' },
    'savepoints.every': { good: '3s', bad: 'daily' },
    'savepoints.retain.count': { good: 1, bad: 0 },
    'savepoints.retain.maxAge': { good: '5s', bad: 0 },

    'restart.strategy': { good: 'failure-rate', bad: 'always' },
    'restart.attempts': { needs: FIXED_DELAY, good: 7, bad: -1 },
    'restart.delay': { needs: FIXED_DELAY, good: '1s', bad: 'brief' },
    'restart.resetAfter': { needs: FIXED_DELAY, good: '1h', bad: 0 },
    'restart.maxFailures': { needs: FAILURE_RATE, good: 5, bad: 101 },
    'restart.interval': { needs: FAILURE_RATE, good: '5m', bad: 0 },
    'restart.initialDelay': { needs: EXPONENTIAL, good: '2s', bad: '2h', reported: /restart\.initialDelay/ },
    'restart.maxDelay': { needs: EXPONENTIAL, good: '30s', bad: '1ms', reported: /restart\.maxDelay/ },
    'restart.multiplier': { needs: EXPONENTIAL, good: 2.5, bad: 0.5 },
    'restart.jitter': { needs: EXPONENTIAL, good: 0.5, bad: 2 },

    // These fields apply only to an upgrade, which the nonce triggers.
    'upgrade.mode': { needs: { restartNonce: 2 }, good: 'last-state', bad: 'rolling' },
    'upgrade.timeout': { needs: { restartNonce: 1 }, good: '4m', bad: 0 },
    'upgrade.stopFirst': { needs: { restartNonce: 2 }, good: true, bad: 'yes' },

    'restore.from': {
      needs: { 'restore.nonce': 2 },
      good: NEWEST_SAVEPOINT,
      badNeeds: { 'restore.nonce': 5 },
      bad: `s3://${bucket}/absent`,
      reported: /\/absent/,
    },
    'restore.dropState': { needs: { 'restore.nonce': 1 }, good: true, bad: 'yes' },
    'restore.resetWatermarks': { needs: { 'restore.nonce': 3 }, good: true, bad: 'yes' },
    'restore.nonce': { needs: { 'restore.dropState': true }, good: 4, bad: -1 },
  };
}
