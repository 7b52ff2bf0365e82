// `streamjob run` runs a job on this machine under the same lifecycle as on a cluster, with local processes
// in place of pods. Records go to stdout, and everything else to stderr.

import { existsSync } from 'node:fs';
import { portsOf } from '../../config/spec/ports.js';
import { OUTPUT_CLOSED } from '../../connectors/print/line-output.js';
import { jobManagerClient } from '../../controller/engines/client.js';
import { LocalDriver } from '../../controller/local/driver.js';
import { openGateway, type Gateway } from '../../controller/local/gateway.js';
import { LOOPBACK } from '../../controller/local/processes.js';
import type { LocalRunResult } from '../../controller/local/result.js';
import { runLocally } from '../../controller/local/run.js';
import { createLimitedServer, refuse } from '../../network/http-server.js';
import { listen } from '../../network/listen.js';
import { relay } from '../../network/relay.js';
import { systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { COMPILE_VARIABLE, compileMode } from '../../support/generated-code.js';
import { EXIT, exitCodeFor, STOP_SIGNALS, stopOnSignals } from '../exit.js';
import { STATE_FOLDER } from '../input/job-input.js';
import { guardAgainstJobCode } from '../job-code.js';
import type { SettingFlags } from '../options.js';
import { createReadableLogger } from '../output/readable-logger.js';
import { JobFiles, type DesiredJob } from './job-files.js';
import { RunReport } from './run-report.js';
import { createWorkFolder } from './work-folder.js';

export interface RunFlags extends SettingFlags {
  readonly watch?: boolean;
  readonly printCode?: boolean;
  readonly taskManagers?: number;
  readonly port?: number;
  readonly logLevel: string;
}

/** Runs the job until it ends or is stopped, and returns the exit code. */
export async function runJob(file: string, flags: RunFlags): Promise<number> {
  const logger = createReadableLogger(flags.logLevel, flags.watch);
  guardAgainstJobCode(logger);
  requireSavepoint(flags.fromSavepoint);
  // Slots and child processes inherit the variable. An invalid value is rejected here, before any of them starts.
  if (flags.printCode) process.env[COMPILE_VARIABLE] = 'print';
  compileMode();
  const work = createWorkFolder();
  const workFolder = work.path;
  const files = new JobFiles(file, flags, workFolder);

  // The compiler is another process, so the runtime loads while it works.
  const [desired, { localProcesses }] = await Promise.all([files.read(), import('./processes.js')]);
  // The handlers are installed only after loading. They cannot run while a job loops as it loads, and Ctrl-C
  // must end that too.
  const stop = stopOnSignals(STOP_SIGNALS, 'no deadline');
  const gateway = await openPort(flags.port ?? portsOf(desired.settings).rest);
  const metricsPort = desired.settings.ports?.metrics ?? gateway.port;
  const closeMetrics =
    metricsPort === gateway.port ? undefined : await openMetricsPort(metricsPort, gateway.port);
  const { port, token } = gateway;
  const report = new RunReport(desired, { logger, port, token, watches: flags.watch === true });
  // A savepoint whose path the user has been given must survive the run.
  work.keepIf(STATE_FOLDER, () => gateway.savepointRequested || report.hasNamedSavepoint);

  const driver = new LocalDriver(desired, {
    processes: localProcesses({ childCount: flags.taskManagers, workFolder, logger }),
    client: jobManagerClient,
    // Events are logged only for debugging, since the JobManager's log and the report already cover them.
    onEvent: ({ reason, message }) => logger.debug(`${reason}: ${message}`),
  });
  gateway.forwardTo(driver);
  if (flags.watch) {
    const onBlueprint = (next: DesiredJob): void => {
      report.onChange(next);
      driver.apply(next);
    };
    void files.watch(
      desired,
      { onChange: onBlueprint, onError: (message) => report.onError(message) },
      stop.signal,
    );
  }

  const outcome = await runLocally({
    driver,
    listener: {
      onReconcile: (status, job) => report.onStatus(status, job),
      onStopping: () => report.onStopping(),
      onJobEnded: (rest) => (isOutputClosed(rest) ? stop.abort() : report.onOutcome(rest, 'stays')),
    },
    clock: systemClock,
    waitsForChanges: flags.watch === true,
    stop: stop.signal,
  }).finally(() => {
    stop.abort();
    report.clearProgress();
  });
  if (!isOutputClosed(outcome)) report.onOutcome(outcome, 'exits');
  closeMetrics?.();
  await gateway.close();
  return outcome.kind === 'failed' && !isOutputClosed(outcome) ? exitCodeFor(outcome.failure) : EXIT.ok;
}

/** Reports a mistyped folder as bad input. The JobManager finds any other problem with a savepoint. */
function requireSavepoint(path: string | undefined): void {
  if (path === undefined || path.includes('://') || existsSync(path)) return;
  throw new InputError(
    `--from-savepoint: ${path} does not exist. \`streamjob snapshots\` lists those of a storage path.`,
  );
}

/**
 * Returns whether the job ended because the reader of stdout, such as `head`, closed it. That is not a
 * failure.
 */
function isOutputClosed(outcome: LocalRunResult): boolean {
  return outcome.kind === 'failed' && outcome.failure.message.includes(OUTPUT_CLOSED);
}

async function openPort(port: number): Promise<Gateway> {
  try {
    return await openGateway(port);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${error.message} With --port 0, a free one is picked.`);
  }
}

// A separate port for the metrics of a local run, for a Prometheus that is set up to scrape Flink's port.

/** Returns a function that closes the port. */
async function openMetricsPort(port: number, gatewayPort: number): Promise<() => void> {
  const server = createLimitedServer((incoming, outgoing) => {
    const isScrape = incoming.method === 'GET' && /^\/(metrics\/?)?(\?|$)/.test(incoming.url ?? '');
    if (!isScrape) return refuse(outgoing, 404, 'This port serves only /metrics.');
    incoming.url = '/metrics';
    return relay(incoming, outgoing, {
      to: { host: LOOPBACK, port: gatewayPort },
      proof: 'keep',
      onFailure: () => refuse(outgoing, 503, 'The run is ending.'),
    });
  });
  await listen(server, { host: LOOPBACK, port });
  return () => {
    server.close();
    server.closeAllConnections();
  };
}
