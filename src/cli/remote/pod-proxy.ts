// Calls a JobManager through the API server's pod proxy. The proxy does not check a pod's certificate, so the
// token is proved by a signature even over TLS.
import type { V1Pod } from '@kubernetes/client-node';
import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { POD } from '../../config/pods/pod-template.js';
import type { StreamJob } from '../../config/resource/stream-job.js';
import { hasStatus, type Stored } from '../../controller/kubernetes/api/api.js';
import type { ApiRequest } from '../../controller/kubernetes/api/transport.js';
import { LABELS } from '../../controller/kubernetes/manifests/metadata.js';
import { signatureHeaders } from '../../network/token-proof.js';
import { TOKEN_HEADER } from '../../support/token.js';

export type JobManagerPod = Stored & Pick<V1Pod, 'spec'>;

export interface PodCall {
  readonly pod: JobManagerPod;
  readonly job: StreamJob;
  readonly route: string;
  /** A call with a body is a POST. */
  readonly body?: object | undefined;
  readonly token: string | undefined;
}

export async function callPod(
  callApi: (request: Omit<ApiRequest, 'deadlineMs'>) => Promise<string>,
  { pod, job, route, body, token }: PodCall,
): Promise<string> {
  const { namespace, name, labels = {} } = pod.metadata;
  const method = body ? 'POST' : 'GET';
  const mode = labels[LABELS.tls];
  const { revision, tls } = job.status ?? {};
  const isOld = mode === undefined || (revision === labels[LABELS.revision] && tls?.reason === 'ImageTooOld');
  const proof = (): Record<string, string> | undefined => {
    if (token === undefined) return undefined;
    if (isOld) return body && { [TOKEN_HEADER]: token };
    return signatureHeaders(token, { method, path: route, body: body && JSON.stringify(body) });
  };
  const attempt = (scheme: 'http' | 'https'): Promise<string> => {
    const path = `/api/v1/namespaces/${namespace}/pods/${scheme}:${name}:${restPortOf(pod)}/proxy${route}`;
    return callApi({ method, path, body, headers: proof() });
  };

  if (isOld || mode === 'disabled') return attempt('http');
  // The status says only for the current revision whether its image supports TLS.
  const mayBeOld = mode === 'preferred' && !(revision === labels[LABELS.revision] && tls);
  return attempt('https').catch((error: unknown) => {
    if (mayBeOld && hasStatus(error, 500, 502, 503)) return attempt('http');
    throw error;
  });
}

/** The proxy takes a port only by its number. */
function restPortOf({ spec }: JobManagerPod): number {
  const containers = spec?.containers.filter(
    ({ name }) => name === POD.container || name === POD.agentContainer,
  );
  const port = containers?.flatMap(({ ports = [] }) => ports).find(({ name }) => name === 'rest');
  return port?.containerPort ?? POD_PORTS.rest;
}
