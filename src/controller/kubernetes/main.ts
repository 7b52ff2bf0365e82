// Runs the operator as a process, with the real cluster, the real clock, probes and metrics.
import { once, setMaxListeners } from 'node:events';
import { collectDefaultMetrics, Counter, Registry } from 'prom-client';
import { jobDefaultsLayer, errorInJobDefaults } from '../../config/chart/job-defaults.js';
import type { Address } from '../../network/address.js';
import { serveMetrics } from '../../network/metrics-server.js';
import { systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { jobManagerClientUntil } from '../engines/client.js';
import { PODS, type KubernetesApi, type ObjectName, type Stored } from './api/api.js';
import { RestApi } from './api/rest-api.js';
import { defaultTransport, type Transport } from './api/transport.js';
import { operatorLeaseStore, startElectedOperator } from './operator-election.js';
import { startOperator, type Operator } from './operator.js';
import { issueCertificate } from './tls/issuer.js';

/** The chart gives the operator's container this name. */
const OPERATOR_CONTAINER = 'operator';

export interface RunOptions {
  readonly defaultImage: string | undefined;
  /** The job defaults are part of a spec, as JSON. */
  readonly jobDefaults: string | undefined;
  /** The default is all namespaces. */
  readonly namespaces: readonly string[] | undefined;
  /**
   * The pod is the one that this process runs in, if any. Its name is the replica's identity in the election.
   */
  readonly pod: ObjectName | undefined;
  readonly metricsAddress: Address;
  readonly logger: Logger;
}

/** Runs until the signal aborts. */
export async function runOperator(options: RunOptions, signal: AbortSignal): Promise<void> {
  const { logger, namespaces, pod } = options;
  const jobDefaults = jobDefaultsLayer(options.jobDefaults ?? '{}');
  // Each job may still correct the error in its own spec, so the operator starts.
  const error = errorInJobDefaults(jobDefaults);
  if (error !== undefined) logger.warn(error);
  const aborted = once(signal, 'abort');
  const registry = new Registry();
  const transport = defaultTransport();
  const counted = countingWrites(transport, registry);
  const defaultImage = options.defaultImage ?? (await ownImage(new RestApi(transport), pod));
  collectDefaultMetrics({ register: registry });

  const clock = systemClock;
  const start = (leadershipLost: AbortSignal): Operator => {
    // Every request in flight listens to the signal.
    setMaxListeners(0, leadershipLost);
    return startOperator({
      api: new RestApi(until(leadershipLost, counted)),
      jobManagers: jobManagerClientUntil(leadershipLost),
      issue: issueCertificate,
      clock,
      logger,
      defaultImage,
      jobDefaults,
      namespaces,
      registry,
    });
  };
  // Outside a pod there are no replicas to agree with.
  const operator = pod
    ? startElectedOperator({
        store: operatorLeaseStore(transport, pod.namespace),
        identity: pod.name,
        start,
        clock,
        logger,
      })
    : start(new AbortController().signal);
  try {
    // Probes pass only from here on, so that an operator that cannot read the cluster is not called ready.
    await Promise.race([operator.started, aborted]);
    if (signal.aborted) return;
    const stopServing = await serveMetrics(registry, options.metricsAddress);
    logger.info({ defaultImage, namespaces }, 'The operator is running');
    await aborted;
    stopServing();
  } finally {
    await operator.stop();
  }
}

/** Once the signal aborts, requests in flight are canceled and no other is sent. */
function until(leadershipLost: AbortSignal, transport: Transport): Transport {
  return async (request) => {
    leadershipLost.throwIfAborted();
    // A watch has its own signal, which the operator aborts as it stops.
    return transport({ ...request, signal: request.signal ?? leadershipLost });
  };
}

function countingWrites(transport: Transport, registry: Registry): Transport {
  const writes = new Counter({
    name: 'streamjob_operator_api_writes_total',
    help: 'Requests to the API server that were meant to change something.',
    registers: [registry],
  });
  return (request) => {
    if (request.method !== 'GET') writes.inc();
    return transport(request);
  };
}

interface OperatorPod extends Stored {
  readonly spec: { readonly containers: readonly { readonly name: string; readonly image: string }[] };
}

/** The image is read from the pod rather than passed in, so that it is right however it was set. */
async function ownImage(api: KubernetesApi, name: ObjectName | undefined): Promise<string> {
  const pod = name && (await api.get<OperatorPod>(PODS, name));
  const image = pod?.spec.containers.find((container) => container.name === OPERATOR_CONTAINER)?.image;
  if (image !== undefined) return image;
  throw new InputError(
    'Outside its own pod the operator needs --default-image, for jobs that name no image.',
  );
}
