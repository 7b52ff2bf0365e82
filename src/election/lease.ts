// Defines a Lease, as far as an election needs it. Kubernetes can store one, and so can ZooKeeper.
import { GROUP } from '../config/resource/stream-job.js';

export const LEASE_ANNOTATIONS = {
  /** The controller writes a `LeaseActivation` here, as JSON. */
  activation: `${GROUP}/activation`,
  /**
   * The holder writes the `host:port` of its REST API here. The value means nothing while there is no holder.
   */
  leaderAddress: `${GROUP}/leader-address`,
  /** The holder writes here what it was elected for. For a JobManager, that is its activation's ticket. */
  leaderMandate: `${GROUP}/leader-mandate`,
} as const;

export const LEASE_TIMING = {
  /** A rival must see the Lease unchanged for this long before taking it. */
  durationMs: 10_000,
  /** A holder may count on a renewal for this long. The margin is for clocks that run at different rates. */
  validMs: 7_000,
  renewEveryMs: 2_000,
  pollEveryMs: 1_000,
  /** One request to the API server may take this long. */
  requestMs: 3_000,
} as const;

/** A claim is the part of a Lease that its holder writes. */
export interface Claim {
  readonly holder?: string;
  readonly address?: string;
  readonly mandate?: string;
  /** The time is by the holder's clock, so others only check whether it has changed. */
  readonly renewedAt?: string;
}

export interface Lease extends Claim {
  readonly version: string;
  /** This is the text of the activation annotation. */
  readonly activation?: string;
  /** The store drops the claim of a holder that has gone silent, so rivals do not time it. */
  readonly endsWithSession?: boolean;
}

/**
 * A store holds one Lease. Each call settles in bounded time, and a write that rejects may still have
 * happened.
 */
export interface LeaseStore {
  /** Returns undefined if there is no Lease. */
  read(): Promise<Lease | undefined>;
  /** Replaces the claim and nothing else. Returns false if the Lease is gone or at another version. */
  replace(version: string, claim: Claim): Promise<boolean>;
}
