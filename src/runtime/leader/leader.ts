// A job's leader is the one process that appends to the job's log: our own JobManager, or the agent beside
// Flink's. This folder has what the two share, so that the controller cannot tell them apart: the election,
// the server for its commands, the status that comes from the log, and the start request.
//
// Leadership takes three things. The controller activates one revision, that revision's candidates compete
// for the Lease, and the winner takes the fence. Only the fence guarantees that there is a single leader.
import type { Policy } from '../../config/policy.js';
import type { Activation, SavepointRequest, StopRequest } from '../../rest/job-status.js';
import type { ObjectStore } from '../../storage/stores/object-store.js';

/** A process that leads its job once it is activated. */
export interface JobLeader {
  /** Takes the fence and runs the job. A repeated activation does nothing unless the fence was lost. */
  activate(activation: Activation): void;
  /** Whether the process has been activated, and is still trying to take the fence. */
  readonly seeksFence: boolean;
  /** Stops appending to the log, and leaves the job running for the next leader. */
  standDown(): void;
  /** Prepares for a successor, before a planned shutdown. */
  handOver(): Promise<void>;
  /** Requests a savepoint. This is ignored until there is an activation, so the caller must repeat it. */
  savepoint(request: SavepointRequest): void;
  /** Requests a stop. The caller must repeat it too, until the status shows it. */
  stop(request: StopRequest): void;
  /** Sets the policy, which goes into the log as soon as the process holds the fence. */
  setPolicy(policy: Policy): void;
}

export interface JobStorage {
  /** The store at the job's storage path. */
  readonly store: ObjectStore;
  /** Opens another folder without accessing it. */
  readonly openStore: (path: string) => Promise<ObjectStore>;
}
