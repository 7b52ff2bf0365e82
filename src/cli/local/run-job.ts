import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import type { Launch } from '../../config/launch.js';
import { OUTPUT_CLOSED } from '../../connectors/print/line-output.js';
import { nodeJobManagerClient } from '../../controller/engines/node-client.js';
import { openGateway, type Gateway } from '../../controller/local/gateway.js';
import { runLocally, type Ending } from '../../controller/local/run.js';
import { systemClock } from '../../support/clock.js';
import { InputError } from '../../support/errors.js';
import { EXIT, exitCodeFor, stopOnSignals } from '../exit.js';
import { readJobInput, TEMPORARY_ORIGIN, type JobInput } from '../input/job-input.js';
import type { SettingFlags } from '../options.js';
import { createReadableLogger } from '../output/readable-logger.js';
import { RunReport } from '../output/run-report.js';
import { prepareJob } from './prepare-job.js';
import { createWorkFolder } from './work-folder.js';

export interface RunFlags extends SettingFlags {
  readonly taskManagers?: number;
  readonly port: number;
  readonly logLevel: string;
}

/** Gives the exit code. */
export async function runJob(file: string, flags: RunFlags): Promise<number> {
  const logger = createReadableLogger(flags.logLevel);
  const workFolder = createWorkFolder();
  const input = await readJobInput(file, flags, workFolder);
  requireEntry(input);

  // The compiler is another process, so the runtime loads while it works.
  const [{ compiled, plan }, { localProcesses }] = await Promise.all([
    prepareJob(input, workFolder),
    import('./processes.js'),
  ]);
  // Not sooner: a handler cannot run while a job loops as it loads, and Ctrl-C must end that too.
  const stop = stopOnSignals(['SIGINT', 'SIGTERM', 'SIGHUP']);
  const gateway = await openPort(flags.port);
  const launch = launchOf(input, compiled, plan.jobName);
  const keepsState = input.origins['storage.path'] !== TEMPORARY_ORIGIN;
  const report = new RunReport({ logger, plan, port: gateway.port, keepsState });

  const ending = await runLocally({
    revision: {
      name: launch.revision,
      settings: input.settings,
      origins: input.origins,
      launch,
      slots: plan.slots,
    },
    processes: localProcesses({ childCount: flags.taskManagers, workFolder, logger }),
    client: nodeJobManagerClient,
    gateway,
    listener: report,
    clock: systemClock,
    stop: stop.signal,
  }).finally(() => {
    gateway.close();
    report.clearProgress();
  });
  if (readerLeft(ending)) return EXIT.ok;
  report.onEnding(ending);
  return ending.kind === 'failed' ? exitCodeFor(ending.failure) : EXIT.ok;
}

/** A reader that has had enough, such as `head`, is no failure. */
function readerLeft(ending: Ending): boolean {
  return ending.kind === 'failed' && ending.failure.message.includes(OUTPUT_CLOSED);
}

function requireEntry({ entry, entryNamedAt, settings }: JobInput): void {
  if (entryNamedAt === undefined || existsSync(entry)) return;
  const { configMap } = settings.job;
  const advice =
    configMap === undefined
      ? "In a local run, job.entry is a path from the YAML file's folder."
      : `Put the file there, or add the ConfigMap ${configMap} to the YAML file.`;
  throw new InputError(`${entryNamedAt}: ${entry} does not exist. ${advice}`);
}

async function openPort(port: number): Promise<Gateway> {
  try {
    return await openGateway(port);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${error.message} With --port 0, a free one is picked.`);
  }
}

function launchOf({ name, entry, settings }: JobInput, compiled: string, jobName: string): Launch {
  const id = randomUUID();
  const thisProcess = { host: hostname(), pid: process.pid };
  return {
    name: name ?? jobName,
    // Failures are counted for each revision, so a new name gives a rerun a new count.
    revision: `local-${id.slice(0, 8)}`,
    owner: { id, description: `process ${thisProcess.pid} on ${thisProcess.host}`, process: thisProcess },
    entry,
    compiled,
    settings,
  };
}
