// Calls the Kubernetes API with a pod's service account. The Kubernetes client would cost each JobManager
// much memory.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatAddress, type Address } from '../network/address.js';
import { fetchResponse, isSuccess } from '../network/http-client.js';
import { InputError, OutageError } from '../support/errors.js';
import { isTransient } from '../support/retry/http.js';
import { LEASE_TIMING } from './lease.js';

const DETAIL_LENGTH_MAX = 500;

export interface ApiAccess extends Address {
  /** The folder holds `token` and `ca.crt`. */
  readonly accountFolder: string;
}

export function podApiAccess(): ApiAccess {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  if (!host) {
    throw new InputError(
      'The launch file requests an election, which needs a pod: KUBERNETES_SERVICE_HOST is not set.',
    );
  }
  return { host, port: Number(port), accountFolder: '/var/run/secrets/kubernetes.io/serviceaccount' };
}

/** Returns the body of the response, or undefined if the object is missing or has changed. */
export async function callApi(
  access: ApiAccess,
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE',
  path: string,
  body?: object,
): Promise<string | undefined> {
  const { accountFolder } = access;
  // The files are read for each call, since the kubelet replaces them.
  const [token, ca] = await Promise.all([
    readFile(join(accountFolder, 'token'), 'utf8'),
    readFile(join(accountFolder, 'ca.crt')),
  ]);
  const headers = {
    authorization: `Bearer ${token.trim()}`,
    'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
    'user-agent': 'streamjob-jobmanager',
  };
  const { status, text, retryAfterMs } = await fetchResponse(`https://${formatAddress(access)}${path}`, {
    method,
    ca,
    headers,
    body: body && JSON.stringify(body),
    timeoutMs: LEASE_TIMING.requestMs,
  });
  if (isSuccess(status)) return text;
  if (status === 404 || status === 409) return undefined;
  const message = `${method} ${path} returned ${status}. ${text.slice(0, DETAIL_LENGTH_MAX)}`;
  throw isTransient({ status }) ? new OutageError(message, { retryAfterMs }) : new Error(message);
}
