import { POD_PORTS } from '../../config/pods/pod-ports.js';
import { runOperator } from '../../controller/kubernetes/main.js';
import { toFailure } from '../../support/failure.js';
import { createLogger } from '../../support/logger.js';
import { EXIT, exitCodeFor, stopOnSignals } from '../exit.js';
import { addresses } from './serve.js';

export interface OperatorFlags {
  readonly defaultImage?: string;
  readonly jobDefaults?: string;
  readonly namespaces?: readonly string[];
  readonly logLevel: string;
}

/** Runs the operator with JSON logs until it is told to stop, and returns the exit code. */
export async function serveOperator(flags: OperatorFlags): Promise<number> {
  const { defaultImage, jobDefaults, namespaces, logLevel } = flags;
  const stop = stopOnSignals(['SIGTERM', 'SIGINT']);
  const logger = createLogger(logLevel);
  const { POD_IP: ip, POD_NAME: name, POD_NAMESPACE: namespace } = process.env;
  const pod = name && namespace ? { namespace, name } : undefined;
  const metricsAddress = { host: addresses(ip).listenHost, port: POD_PORTS.metrics };
  try {
    await runOperator({ defaultImage, jobDefaults, namespaces, pod, metricsAddress, logger }, stop.signal);
    return EXIT.ok;
  } catch (error) {
    const failure = toFailure(error);
    logger.fatal({ stack: failure.stack }, failure.message);
    return exitCodeFor(failure);
  }
}
