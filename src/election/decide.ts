// Decides who may take a Lease. Nothing here reads a clock: a candidate only adds up its own waits.
import { LEASE_TIMING, type Claim, type Lease } from './lease.js';

export interface ObservedLease {
  readonly lease: Lease;
  /** The claim has been the same for at least this long. */
  readonly unchangedMs: number;
}

/** `waitedMs` is no more than the time that has passed, uncounted, since the claim was first seen. */
export function observe(before: ObservedLease | undefined, lease: Lease, waitedMs: number): ObservedLease {
  const unchanged = before !== undefined && isSameClaim(before.lease, lease);
  return { lease, unchangedMs: unchanged ? before.unchangedMs + waitedMs : 0 };
}

export function isSameClaim(a: Claim | undefined, b: Claim): boolean {
  return a?.holder === b.holder && a?.renewedAt === b.renewedAt;
}

export function mayClaim({ lease, unchangedMs }: ObservedLease, identity: string, mandate: string): boolean {
  // No two processes have one name at a time, so a claim under our name is ours or a dead predecessor's.
  if (lease.holder === undefined || lease.holder === identity) return true;
  const isOutdated = lease.mandate !== undefined && lease.mandate !== mandate;
  return isOutdated || (!lease.endsWithSession && unchangedMs >= LEASE_TIMING.durationMs);
}
