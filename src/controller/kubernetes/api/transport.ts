// The transport sends HTTP requests to the API server. The client library supplies only the address and the
// credentials, since its generated calls have no deadlines and drop the fields that its models do not know.
import { Agent } from 'node:http';
import { KubeConfig } from '@kubernetes/client-node';
import { isSuccess, readResponse, send, type Call } from '../../../network/http-client.js';
import { InputError } from '../../../support/errors.js';
import { ApiError } from './api.js';

export interface ApiRequest {
  readonly method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  readonly path: string;
  readonly query?: Readonly<Record<string, string | undefined>>;
  readonly accept?: string;
  readonly contentType?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: object;
  /** The deadline also covers reading the response. */
  readonly deadlineMs: number;
  readonly signal?: AbortSignal;
}

/** Sends a request, and returns the body of a successful response. */
export type Transport = (request: ApiRequest) => Promise<AsyncIterable<string>>;

/** Talks to the cluster that this pod runs in, or else to the current kube context. */
export function defaultTransport(): Transport {
  const config = new KubeConfig();
  config.loadFromDefault();
  const server = config.getCurrentCluster()?.server;
  // Plain HTTP is what the library falls back to when it finds no configuration.
  if (!server || (server.startsWith('http:') && !config.getCurrentCluster()?.skipTLSVerify)) {
    throw new InputError('No Kubernetes cluster is configured. Run in a pod, or set KUBECONFIG.');
  }
  return (request) => sendToApi(config, server, request);
}

async function sendToApi(
  config: KubeConfig,
  server: string,
  request: ApiRequest,
): Promise<AsyncIterable<string>> {
  const { method, path, query = {}, body, signal, deadlineMs } = request;
  const url = new URL(server.replace(/\/$/, '') + path);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, value);
  }
  const options: Call = {
    method,
    body: body && JSON.stringify(body),
    timeoutMs: deadlineMs,
    signal,
    headers: {
      ...request.headers,
      accept: request.accept ?? 'application/json',
      'content-type': request.contentType ?? 'application/json',
      'user-agent': 'streamjob-operator',
    },
  };
  await config.applyToHTTPSOptions(options);
  // The library's agent would repeat the TLS handshake for every request.
  if (options.agent instanceof Agent) Object.assign(options.agent, { keepAlive: true });

  const response = await send(url, options);
  if (isSuccess(response.statusCode)) return response.setEncoding('utf8');
  const { status, text, retryAfterMs } = await readResponse(response);
  const message = errorMessageIn(text) ?? `${method} ${path}: ${status}`;
  // An apply with an unknown or mistyped field gets status 500, as if a retry could help.
  throw new ApiError(
    message.startsWith('failed to create typed patch object') ? 400 : status,
    message,
    retryAfterMs,
  );
}

function errorMessageIn(body: string): string | undefined {
  try {
    return (JSON.parse(body) as { message?: string }).message;
  } catch {
    // A proxy on the way may respond with anything.
    return undefined;
  }
}
