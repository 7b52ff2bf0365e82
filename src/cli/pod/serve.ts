// Runs one role, such as a JobManager, as a long-lived process in a pod or on a plain host. The process logs
// JSON and serves metrics. On SIGTERM it hands its work over and exits.

import { hostname } from 'node:os';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { podVariableWarnings } from '../../config/flink/variables.js';
import type { Launch } from '../../config/launch.js';
import { portsOf } from '../../config/spec/ports.js';
import { requiresSecurity } from '../../config/spec/security.js';
import { podApiAccess } from '../../election/pod-api.js';
import { announceTlsSupport } from '../../election/tls-support.js';
import { openCertificateFiles } from '../../network/certificate-files.js';
import { serveMetrics } from '../../network/metrics-server.js';
import { toFailure } from '../../support/failure.js';
import { createLogger, type Logger } from '../../support/logger.js';
import { jobToken } from '../../support/token.js';
import { EXIT, exitCodeFor, stopOnSignals, whenAborted } from '../exit.js';
import { readLaunch } from '../input/launch-file.js';
import { guardAgainstJobCode } from '../job-code.js';

/** This deadline is long enough for a handover, and within the 30 s that Kubernetes gives a pod. */
const STOP_DEADLINE_MS = 29_000;

export interface PodFlags {
  readonly launch: string;
  readonly requireSettings?: readonly string[];
  readonly logLevel: string;
}

export interface ProcessContext {
  readonly name: string;
  readonly launch: Launch;
  readonly logger: Logger;
  readonly registry: Registry;
  /** `ip` is where other processes reach this one. It is loopback if the process has no other address. */
  readonly ip: string;
  /** `listenHost` includes loopback, where `kubectl port-forward` connects. */
  readonly listenHost: string;
}

export interface Role {
  /** Hands the role's work over, in bounded time. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/** A `ProcessConfig` is what a process finds out about itself before it starts its role. */
export interface ProcessConfig extends Omit<ProcessContext, 'logger' | 'registry'> {
  /** If `metricsPort` is undefined, no separate port is opened for metrics. */
  readonly metricsPort: number | undefined;
}

export function servePod(flags: PodFlags, start: (pod: ProcessContext) => Promise<Role>): Promise<number> {
  return serveRole(flags.logLevel, (logger) => Promise.resolve(podConfig(flags, logger)), start);
}

/**
 * Works like `servePod`, for a process that the operator calls. It first tells the operator that it supports
 * TLS.
 */
export function serveJobManagerPod(
  flags: PodFlags,
  start: (pod: ProcessContext) => Promise<Role>,
): Promise<number> {
  const loadConfig = async (logger: Logger, stop: AbortSignal): Promise<ProcessConfig> => {
    const config = podConfig(flags, logger);
    const { election, revision, settings } = config.launch;
    if (election && settings.tls && !requiresSecurity(settings)) {
      await announceTlsSupport(podApiAccess(), { ...election, revision }, logger, stop);
    }
    return config;
  };
  return serveRole(flags.logLevel, loadConfig, start);
}

/** Runs a role with JSON logs and metrics until the process is told to stop, and returns the exit code. */
export async function serveRole<Config extends ProcessConfig>(
  logLevel: string,
  loadConfig: (logger: Logger, stop: AbortSignal) => Promise<Config>,
  start: (process: Config & ProcessContext) => Promise<Role>,
): Promise<number> {
  const stop = stopOnSignals(['SIGTERM', 'SIGINT'], STOP_DEADLINE_MS);
  const logger = createLogger(logLevel);
  guardAgainstJobCode(logger);
  try {
    const config = await loadConfig(logger, stop.signal);
    if (stop.signal.aborted) return EXIT.ok;
    const { launch, listenHost: host, metricsPort: port } = config;
    const registry = new Registry();
    collectDefaultMetrics({ register: registry });
    const certificates = openCertificateFiles(launch.certificateFiles, (message) => logger.warn(message));
    const access = { token: jobToken(), certificates, http: launch.settings.http };
    const closeMetrics =
      port === undefined ? undefined : await serveMetrics(registry, { host, port }, access);
    const role = await start({ ...config, logger, registry });
    logger.info({ job: launch.name, revision: launch.revision }, 'Started');

    await whenAborted(stop.signal);
    logger.info('Stopping');
    await role.leave();
    await role.close();
    closeMetrics?.();
    return EXIT.ok;
  } catch (error) {
    const failure = toFailure(error);
    logger.fatal({ stack: failure.stack }, failure.message);
    return exitCodeFor(failure);
  }
}

function podConfig(flags: PodFlags, logger: Logger): ProcessConfig {
  const launch = readLaunch(flags.launch, logger, flags.requireSettings);
  for (const warning of podVariableWarnings(Object.keys(process.env))) logger.warn(warning);
  return {
    ...addresses(process.env.POD_IP),
    name: process.env.POD_NAME ?? hostname(),
    launch,
    // With `engine: flink`, Flink itself listens on the metrics port.
    metricsPort: launch.settings.engine === 'node' ? portsOf(launch.settings).metrics : undefined,
  };
}

export function addresses(podIp: string | undefined): Pick<ProcessContext, 'ip' | 'listenHost'> {
  if (!podIp) return { ip: '127.0.0.1', listenHost: '127.0.0.1' };
  // Several processes can share a machine if each has its own loopback address.
  if (podIp.startsWith('127.')) return { ip: podIp, listenHost: podIp };
  return { ip: podIp, listenHost: podIp.includes(':') ? '::' : '0.0.0.0' };
}
