// Converts between a `Lease` and the API server's object. A candidate needs the verbs `get` and `patch` on
// it.
import { LEASE_ANNOTATIONS, LEASE_TIMING, type Claim, type Lease } from './lease.js';

export const LEASES = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', plural: 'leases' } as const;

export interface LeaseObject {
  readonly metadata: {
    readonly resourceVersion: string;
    readonly annotations?: Readonly<Record<string, string>>;
  };
  readonly spec?: { readonly holderIdentity?: string; readonly renewTime?: string };
}

export function leaseOf({ metadata, spec }: LeaseObject): Lease {
  return {
    version: metadata.resourceVersion,
    holder: spec?.holderIdentity || undefined,
    renewedAt: spec?.renewTime,
    address: metadata.annotations?.[LEASE_ANNOTATIONS.leaderAddress],
    mandate: metadata.annotations?.[LEASE_ANNOTATIONS.leaderMandate],
    activation: metadata.annotations?.[LEASE_ANNOTATIONS.activation],
  };
}

/**
 * Returns a JSON merge patch, which is rejected with 409 at any other version. An empty claim clears the
 * holder.
 */
export function claimPatch(version: string, claim: Claim): object {
  return {
    metadata: {
      resourceVersion: version,
      annotations: {
        [LEASE_ANNOTATIONS.leaderAddress]: claim.address ?? null,
        [LEASE_ANNOTATIONS.leaderMandate]: claim.mandate ?? null,
      },
    },
    spec: {
      holderIdentity: claim.holder ?? null,
      renewTime: claim.renewedAt ?? null,
      leaseDurationSeconds: LEASE_TIMING.durationMs / 1_000,
    },
  };
}

/** Kubernetes insists on six decimals. */
export function microTime(ms: number): string {
  return new Date(ms).toISOString().replace('Z', '000Z');
}
