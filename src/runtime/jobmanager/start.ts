// Starts a JobManager with this machine's clock, storage and sockets.
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Registry } from 'prom-client';
import type { Launch, Owner } from '../../config/launch.js';
import type { LeaseStore } from '../../election/lease.js';
import { formatAddress } from '../../network/address.js';
import { openCertificateFiles } from '../../network/certificate-files.js';
import { listen } from '../../network/listen.js';
import { storeOpener } from '../../storage/stores/open.js';
import { systemClock } from '../../support/clock.js';
import { codeOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { jobToken } from '../../support/token.js';
import type { ToJobManager, ToTaskManager } from '../control/messages.js';
import { socketTransport, type Listener } from '../control/transport.js';
import { loadJob } from '../loader/load.js';
import { onStrayError } from '../loader/stray-errors.js';
import { exportJobMetrics } from '../metrics/flink-job-metrics.js';
import { exportProcessMetrics } from '../metrics/process-metrics.js';
import type { CodeOrigin } from '../operators/code-origin.js';
import { declaredStates } from '../operators/declared-states.js';
import type { LoadedJob } from './decide/job.js';
import { JobManager } from './job-manager.js';
import { takeLastSavepoint } from './leadership/last-savepoint.js';
import { JobElection } from '../leader/election.js';
import { createRestServer } from './rest/server.js';

export interface StartJobManagerOptions {
  readonly launch: Launch;
  readonly host: string;
  /** For both ports, 0 picks a free one. */
  readonly restPort: number;
  readonly controlPort: number;
  readonly logger: Logger;
  readonly registry: Registry;
  /**
   * If this is set, the JobManager is a candidate for the Lease under `identity`, and its peers reach it at
   * `host`.
   */
  readonly leaderElection?: {
    readonly openLease: (jobManager: JobManager, controlPort: number) => LeaseStore;
    readonly identity: string;
    readonly host: string;
  };
}

export interface StartedJobManager {
  readonly restPort: number;
  readonly controlPort: number;
  /** Takes a last checkpoint and releases the Lease, before a planned shutdown. */
  leave(): Promise<void>;
  close(): Promise<void>;
}

/** Resolves once both ports are open. The job loads meanwhile, and its errors show in the status. */
export async function startJobManager(options: StartJobManagerOptions): Promise<StartedJobManager> {
  const { launch, host, logger, registry, leaderElection } = options;
  const certificates = openCertificateFiles(launch.certificateFiles, (message) => logger.warn(message));
  const jobManager = new JobManager({
    launch,
    loadJob: () => load(launch, logger),
    openStore: storeOpener(launch.settings),
    clock: systemClock,
    randomId: () => randomBytes(16).toString('hex'),
    isGone,
    logger,
    nextTurn,
  });
  const stopHearingErrors = onStrayError(
    ({ failure, origin }) => mayComeFrom(jobManager, origin) && jobManager.failAttempt(failure),
  );
  const ownHost = leaderElection?.host ?? host;
  const name = leaderElection?.identity ?? `process-${process.pid}`;
  const metricRemovals = [
    exportJobMetrics(registry, ownHost, () => jobManager.view()),
    exportProcessMetrics(registry, { role: 'jobmanager', jobName: launch.name, name, host: ownHost }),
  ];

  let election: JobElection | undefined;
  const rest = createRestServer({
    jobManager,
    launch,
    registry,
    clock: systemClock,
    token: jobToken(),
    certificates,
    http: launch.settings.http,
    get election() {
      return election;
    },
  });
  let control: Listener | undefined;
  const close = async (): Promise<void> => {
    stopHearingErrors();
    election?.stop();
    control?.close();
    rest.close();
    rest.closeAllConnections();
    for (const remove of metricRemovals) remove();
    await jobManager.close();
  };
  try {
    control = await socketTransport(jobToken(), certificates).listen<ToJobManager, ToTaskManager>(
      { host, port: options.controlPort },
      (connection) =>
        jobManager.taskManagers.accept(
          connection,
          launch.jobManagerService ? { host: ownHost, port: options.controlPort } : undefined,
        ),
    );
    const controlPort = control.port;
    const restPort = await listen(rest, { host, port: options.restPort });
    if (leaderElection) {
      const { openLease, identity } = leaderElection;
      const address = formatAddress({ host: leaderElection.host, port: restPort });
      const { revision } = launch;
      election = new JobElection({
        jobManager,
        revision,
        identity,
        address,
        store: openLease(jobManager, controlPort),
        clock: systemClock,
        logger,
        onJobDeleted:
          launch.election && (() => takeLastSavepoint(jobManager, systemClock, `delete-${identity}`)),
      });
    }
    return { restPort, controlPort, leave: () => election?.leave() ?? jobManager.handOver(), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function load(launch: Launch, logger: Logger): Promise<LoadedJob> {
  const { plan, byCode, settings, origins, warnings } = await loadJob(launch);
  // The command that compiled the job has shown its warnings already.
  if (launch.compiled === undefined) for (const warning of warnings) logger.warn(warning);
  const configured = settings === launch.settings ? undefined : { byCode, settings, origins };
  return { plan, states: plan.steps.map(declaredStates), configured };
}

/**
 * Returns whether a stray error may be this job's. In a local upgrade, one process holds the code of several
 * revisions.
 */
function mayComeFrom({ job, launch }: JobManager, origin: CodeOrigin | undefined): boolean {
  if (origin === undefined) return true;
  if ('module' in origin) return launch.compiled === undefined || launch.compiled === origin.module;
  return job?.plan.steps.includes(origin) ?? false;
}

function isGone({ process: other }: Owner): boolean {
  if (other?.host !== hostname()) return false;
  try {
    // Signal 0 is not sent: it only tests whether the process exists.
    process.kill(other.pid, 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}
