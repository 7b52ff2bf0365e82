// Tells the operator that a revision's image supports TLS. If the operator queried the pod, whoever can alter
// traffic could respond "no". So the JobManager writes "yes" on the Lease, through the API server, before its
// pod becomes ready.
import { GROUP } from '../config/resource/stream-job.js';
import { sleep, systemClock } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { LEASES } from './lease-object.js';
import { LEASE_TIMING } from './lease.js';
import { callApi, type ApiAccess } from './pod-api.js';

export const TLS_SUPPORT_PREFIX = `${GROUP}/tls-support.`;

export function tlsSupportAnnotation(revision: string): string {
  return TLS_SUPPORT_PREFIX + revision;
}

export interface TlsAnnouncement {
  readonly namespace: string;
  readonly lease: string;
  readonly revision: string;
}

/** Retries until the write has succeeded, or the signal aborts. */
export async function announceTlsSupport(
  access: ApiAccess,
  { namespace, lease, revision }: TlsAnnouncement,
  logger: Logger,
  signal: AbortSignal,
): Promise<void> {
  const path = `/apis/${LEASES.apiVersion}/namespaces/${namespace}/${LEASES.plural}/${lease}`;
  const patch = { metadata: { annotations: { [tlsSupportAnnotation(revision)]: 'true' } } };
  for (let failures = 0; !signal.aborted; failures++) {
    const problem = await callApi(access, 'PATCH', path, patch).then(
      (body) => (body === undefined ? 'It does not exist yet.' : undefined),
      messageOf,
    );
    if (problem === undefined) return;
    if (failures === 0) logger.warn(`This process starts once it can write the Lease ${lease}. ${problem}`);
    await sleep(systemClock, LEASE_TIMING.pollEveryMs, signal);
  }
}
