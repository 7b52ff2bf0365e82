import { claimPatch, leaseOf, LEASES, type LeaseObject } from './lease-object.js';
import type { LeaseStore } from './lease.js';
import { callApi, type ApiAccess } from './pod-api.js';

export function podLeaseStore(access: ApiAccess, namespace: string, name: string): LeaseStore {
  const path = `/apis/${LEASES.apiVersion}/namespaces/${namespace}/${LEASES.plural}/${name}`;
  return {
    async read() {
      const body = await callApi(access, 'GET', path);
      return body === undefined ? undefined : leaseOf(JSON.parse(body) as LeaseObject);
    },
    replace: async (version, claim) =>
      (await callApi(access, 'PATCH', path, claimPatch(version, claim))) !== undefined,
  };
}
