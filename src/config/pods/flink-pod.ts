// The contract between the containers of `engine: flink` and their agent. The agent is StreamJob's process
// beside each Flink JobManager. It responds to the controller as a StreamJob JobManager would, and tells
// Flink what to run.
//
// A run is one Flink cluster with one job, from a restore until it is stopped. The run's id, of 32 hex
// digits, is also the id of the cluster and of the job.

/**
 * Flink listens on these ports. The agent has the pod's REST and control ports, and Flink's REST API is on
 * loopback behind it.
 */
export const FLINK_PORTS = { data: 6121, taskRpc: 6122, blob: 6124, rpc: 6125, rest: 6126 } as const;

/** This folder is an emptyDir that both containers of a JobManager's pod mount. */
export const RUN_FOLDER = '/streamjob-run';

export const RUN_FILES = {
  /**
   * The agent writes lines for Flink's config.yaml to this file. Flink's JobManager runs while the file
   * exists, and is restarted when it exits or the file's content changes.
   */
  settings: 'run.yaml',
  /**
   * Flink's container writes the end of the JobManager's output to this file, each time that it exits by
   * itself.
   */
  lastOutput: 'last-words',
  /**
   * Flink's container then appends a line with the exit code to this file, which is emptied when the settings
   * change.
   */
  exits: 'exits',
} as const;

/**
 * At this interval, a TaskManager's container connects to the control port of each agent of its revision, and
 * sends the line `<pod name> <up|down>`, which says whether its TaskManager listens. The response is the line
 * `<number> <run id>`, or nothing. The container restarts its TaskManager for each higher number.
 */
export const AGENT_POLL_MS = 1_000;

/** These folders are under `storage.path`. Flink appends the run's id to each. */
export const FLINK_FOLDERS = { checkpoints: 'flink/checkpoints', highAvailability: 'flink/ha' } as const;
