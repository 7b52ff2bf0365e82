// Tells the user how a local run is going, in addition to the runtime's own log.
import type { JobStatus } from '../../rest/job-status.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import type { LocalRunResult } from '../../controller/local/result.js';
import { LOOPBACK } from '../../controller/local/processes.js';
import type { Plan } from '../../graph/plan.js';
import type { Logger } from '../../support/logger.js';
import { TEMPORARY_ORIGIN } from '../input/job-input.js';
import type { DesiredJob } from './job-files.js';
import { ProgressLine } from '../output/progress-line.js';
import { forShell } from '../output/shell.js';
import { counted } from '../output/table.js';
import { printError, printLine, showProgress } from '../output/terminal.js';

export interface ReportOptions {
  readonly logger: Logger;
  readonly port: number;
  /** `token` is the job's token, which the dashboard's buttons need. */
  readonly token: string;
  readonly watches: boolean;
}

type Stop = Extract<LocalRunResult, { kind: 'stopped' | 'suspended' }>;

export class RunReport {
  readonly #options: ReportOptions;
  readonly #progress = new ProgressLine();
  #desired: DesiredJob;
  #status: StreamJobStatus = {};
  #job: JobStatus | undefined;
  #reported: LocalRunResult | undefined;
  #hasNamedSavepoint = false;

  constructor(desired: DesiredJob, options: ReportOptions) {
    this.#desired = desired;
    this.#options = options;
  }

  get hasNamedSavepoint(): boolean {
    return this.#hasNamedSavepoint;
  }

  onChange(desired: DesiredJob): void {
    this.#desired = desired;
    this.#options.logger.info('Applying the saved changes.');
  }

  onError(message: string): void {
    this.#options.logger.error(`The saved changes were not applied. ${message}`);
  }

  onStatus(status: StreamJobStatus, job: JobStatus | undefined): void {
    this.#reportRollout(this.#status, status);
    this.#status = status;
    this.#job = job;
    // A job that prints to the terminal gets no progress line, since its records would run into it.
    const printsToTerminal = process.stdout.isTTY && prints(this.#desired.plan);
    if (job) showProgress(printsToTerminal ? '' : this.#progress.describe(job, Date.now()));
  }

  onStopping(): void {
    this.#options.logger.info('Stopping with a savepoint. A second Ctrl-C ends the run at once.');
  }

  clearProgress(): void {
    showProgress('');
  }

  onOutcome(outcome: LocalRunResult, run: 'stays' | 'exits'): void {
    const { logger } = this.#options;
    if (outcome === this.#reported) {
      if (outcome.kind === 'suspended' && outcome.savepoint !== undefined) this.#reportStop(outcome);
      return;
    }
    this.#reported = outcome;
    const { read = 0, late = 0, lateCause = '' } = this.#job?.records ?? {};
    if (late > 0) logger.warn(`Dropped ${counted(late, 'late record')}. ${lateCause}`.trimEnd());
    switch (outcome.kind) {
      case 'failed': {
        if (outcome.failure.stack !== undefined) logger.debug(outcome.failure.stack);
        const restarts = this.#job?.restarts ?? 0;
        if (restarts > 0) logger.info(`Giving up after ${counted(restarts, 'restart')}.`);
        printError(outcome.failure.message);
        break;
      }
      case 'finished': {
        const time = run === 'exits' ? ` in ${process.uptime().toFixed(1)} s,` : '';
        logger.info(`Finished${time} after reading ${counted(read, 'record')}.`);
        break;
      }
      case 'canceled':
        logger.info('Canceled.');
        break;
      case 'suspended':
        this.#warnIfUnsaved(outcome);
        logger.info('Suspended, since suspend is true. Set it to false to run the job.');
        break;
      case 'stopped':
        this.#warnIfUnsaved(outcome);
        this.#reportStop(outcome);
    }
    if (run === 'stays') logger.info('Waiting for a file to be saved.');
  }

  #reportRollout({ rollout: before }: StreamJobStatus, { rollout }: StreamJobStatus): void {
    const { logger, port, token, watches } = this.#options;
    const { current, rejected } = rollout ?? {};
    if (rejected && rejected.generation !== before?.rejected?.generation) logger.error(rejected.message);
    if (!current || current.name === before?.current?.name) return;
    const { jobName, slots } = this.#desired.plan;
    if (current.name === before?.next?.name) {
      logger.info(`Upgraded ${jobName}.`);
    } else {
      logger.info(`Starting ${jobName} in ${counted(slots, 'slot')}, at http://${LOOPBACK}:${port}`);
      if (before?.current) return;
      logger.info(`Its dashboard is at http://localhost:${port}/#token=${token}`);
      if (watches) logger.info('Watching its files. Save one to upgrade the job.');
    }
  }

  #warnIfUnsaved({ unsaved }: Stop): void {
    if (unsaved !== undefined) this.#options.logger.warn(`No savepoint was taken. ${unsaved}`);
  }

  /** Prints the savepoint's path at any log level, since a temporary folder could not be found again. */
  #reportStop({ savepoint }: Stop): void {
    const { origins } = this.#desired;
    const keepsState = origins['storage.path'] !== TEMPORARY_ORIGIN;
    const without = origins['restore.from'] === '--from-savepoint' ? ' without --from-savepoint' : '';
    if (savepoint === undefined) {
      printLine(
        keepsState ? `Stopped. To resume from the newest checkpoint, run it again${without}.` : 'Stopped.',
      );
      return;
    }
    this.#hasNamedSavepoint = true;
    printLine(`Stopped with the savepoint ${savepoint}`);
    if (this.#job?.drained) {
      printLine(
        'The drain has closed its windows early. If it continued from there, they could fire a second time.',
      );
      return;
    }
    printLine(
      keepsState
        ? `To resume from there, run it again${without}.`
        : `To resume from there, run it again with --from-savepoint ${forShell(savepoint)}`,
    );
  }
}

function prints({ steps }: Plan): boolean {
  return steps.some(({ operation }) => operation.kind === 'sink' && operation.sink.name === 'print');
}
