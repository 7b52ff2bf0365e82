// The keys that a job of `engine: flink` cannot set, since its lifecycle depends on them.

interface OwnedKeys {
  readonly names: readonly string[];
  readonly advice: string;
  /** `always` matches the value that holds anyway, which is accepted. */
  readonly always?: RegExp;
}

const OWN_ADDRESSES =
  'The operator chooses addresses and ports, except for ports.rest and ports.metrics. Remove it.';
const OWN_HA = "Flink's Kubernetes HA is always on, and the operator sets it up.";
const OWN_END = 'The agent needs to know how the job has ended. Remove it.';

const OWNED_KEYS: readonly OwnedKeys[] = [
  {
    names: [
      ...['rpc.address', 'rpc.port', 'rpc.bind-port', 'bind-host'].map((name) => `jobmanager.${name}`),
      ...['rpc.port', 'rpc.bind-port', 'data.port', 'data.bind-port', 'host', 'bind-host'].map(
        (name) => `taskmanager.${name}`,
      ),
      'rest.address',
      'rest.bind-address',
      'blob.server.port',
      'high-availability.jobmanager.port',
    ],
    advice: OWN_ADDRESSES,
  },
  {
    names: ['security.ssl.enabled', 'security.ssl.rest.enabled'],
    advice: "Flink's REST API is on loopback, where the agent calls it without TLS. Remove it.",
    always: /^false$/i,
  },
  {
    names: ['high-availability.type', 'high-availability', 'recovery.mode'],
    advice: `${OWN_HA} Remove it, and set jobManager.replicas for a standby.`,
    always: /^kubernetes$|\.KubernetesHaServicesFactory$/i,
  },
  {
    names: [
      'high-availability.storageDir',
      'high-availability.cluster-id',
      'high-availability.zookeeper.*',
      'kubernetes.cluster-id',
      'kubernetes.namespace',
    ],
    advice: `${OWN_HA} Remove it.`,
  },
  {
    names: [
      'execution.state-recovery.path',
      'execution.state-recovery.ignore-unclaimed-state',
      'execution.savepoint.path',
      'execution.savepoint.ignore-unclaimed-state',
    ],
    advice: 'The operator chooses what each run starts from. Use restore.from and restore.dropState.',
  },
  {
    names: ['execution.state-recovery.claim-mode', 'execution.savepoint-restore-mode'],
    advice: 'A run must not claim the snapshot that it restores, which a rollback may need. Remove it.',
    always: /^no_claim$/i,
  },
  {
    names: [
      'execution.checkpointing.dir',
      'execution.checkpointing.savepoint-dir',
      'execution.checkpointing.create-subdir',
      'state.checkpoints.dir',
      'state.savepoints.dir',
      'state.backend.fs.checkpointdir',
    ],
    advice: 'Checkpoints and savepoints go to folders in storage.path. Set that instead.',
  },
  {
    names: ['execution.checkpointing.storage', 'state.checkpoint-storage'],
    advice: 'Checkpoints always go to storage.path. Remove it.',
    always: /^filesystem$/i,
  },
  {
    names: ['execution.checkpointing.externalized-checkpoint-retention'],
    advice: 'Checkpoints are always retained after a run, since the next one may need them. Remove it.',
    always: /^retain_on_cancellation$/i,
  },
  {
    names: [
      'job-result-store.*',
      'application-result-store.*',
      'execution.shutdown-on-application-finish',
      'execution.submit-failed-job-on-application-error',
    ],
    advice: OWN_END,
  },
  {
    names: ['web.submit.enable', 'web.cancel.enable'],
    advice: "Flink's web UI can only be read. Change the job through its StreamJob.",
    always: /^false$/i,
  },
  {
    names: ['pipeline.jars', '$internal.*'],
    advice: 'The operator starts the job. Use job.entry, job.mainClass and job.args.',
  },
  { names: ['env.log.dir'], advice: "Logs go to the container's output, and to /tmp. Remove it." },
];

export function ownedKeysWith(key: string): OwnedKeys | undefined {
  const fits = (name: string): boolean =>
    name.endsWith('*') ? key.startsWith(name.slice(0, -1)) : key === name;
  return OWNED_KEYS.find(({ names }) => names.some(fits));
}
