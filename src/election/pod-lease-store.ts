// A Lease, reached with a pod's service account. The Kubernetes client would cost each JobManager much memory.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError } from '../support/errors.js';
import type { Address } from '../support/listen.js';
import { claimPatch, leaseOf, LEASES, type LeaseObject } from './lease-object.js';
import { LEASE_TIMING, type LeaseStore } from './lease.js';

const DETAIL_LENGTH_MAX = 500;

export interface ApiAccess extends Address {
  /** Holds `token` and `ca.crt`. */
  readonly accountFolder: string;
}

export function podApiAccess(): ApiAccess {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  if (!host) {
    throw new InputError(
      'The launch file asks for an election, which needs a pod: KUBERNETES_SERVICE_HOST is not set.',
    );
  }
  return { host, port: Number(port), accountFolder: '/var/run/secrets/kubernetes.io/serviceaccount' };
}

export function podLeaseStore(access: ApiAccess, namespace: string, name: string): LeaseStore {
  const path = `/apis/${LEASES.apiVersion}/namespaces/${namespace}/${LEASES.plural}/${name}`;
  return {
    async read() {
      const answer = await call(access, path);
      return answer === undefined ? undefined : leaseOf(JSON.parse(answer) as LeaseObject);
    },
    replace: async (version, claim) => (await call(access, path, claimPatch(version, claim))) !== undefined,
  };
}

/** Gives undefined if the object is missing or has changed. */
async function call(access: ApiAccess, path: string, patch?: object): Promise<string | undefined> {
  const { host, port, accountFolder } = access;
  // Read each time, since the kubelet replaces them.
  const [token, ca] = await Promise.all([
    readFile(join(accountFolder, 'token'), 'utf8'),
    readFile(join(accountFolder, 'ca.crt')),
  ]);
  const method = patch ? 'PATCH' : 'GET';
  const headers = {
    authorization: `Bearer ${token.trim()}`,
    'content-type': 'application/merge-patch+json',
    'user-agent': 'streamjob-jobmanager',
  };
  const signal = AbortSignal.timeout(LEASE_TIMING.requestMs);
  const outgoing = request({ host, port, method, path, ca, headers, signal });
  // After the headers, a broken connection reaches the reader of the body instead.
  outgoing.on('error', () => {}).end(patch && JSON.stringify(patch));
  const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
  const answer = await text(response);
  if (response.statusCode === 200) return answer;
  if (response.statusCode === 404 || response.statusCode === 409) return undefined;
  throw new Error(`${method} ${path} answered ${response.statusCode}. ${answer.slice(0, DETAIL_LENGTH_MAX)}`);
}
