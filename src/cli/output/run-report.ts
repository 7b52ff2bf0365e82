// What a person is told about a local run, beside the runtime's own log.
import type { JobStatus } from '../../config/job-status.js';
import type { JobEvent } from '../../controller/lifecycle/model.js';
import type { Listener } from '../../controller/local/driver.js';
import { LOOPBACK } from '../../controller/local/processes.js';
import type { Ending } from '../../controller/local/run.js';
import type { Plan } from '../../graph/plan.js';
import type { Logger } from '../../support/logger.js';
import { ProgressLine } from './progress-line.js';
import { counted } from './table.js';
import { printError, showProgress } from './terminal.js';

export interface RunFacts {
  readonly logger: Logger;
  readonly plan: Plan;
  readonly port: number;
  /** Whether the checkpoints outlive the run. */
  readonly keepsState: boolean;
}

export class RunReport implements Listener {
  readonly #facts: RunFacts;
  readonly #progress: ProgressLine | undefined;
  #job: JobStatus | undefined;

  constructor(facts: RunFacts) {
    this.#facts = facts;
    // Records would run into the line, and they show progress by themselves.
    const printsToTerminal = process.stdout.isTTY && prints(facts.plan);
    this.#progress = printsToTerminal ? undefined : new ProgressLine();
  }

  onEvent({ reason, message }: JobEvent): void {
    const { logger, plan, port } = this.#facts;
    if (reason === 'Deploying') {
      logger.info(
        `Starting ${plan.jobName} in ${counted(plan.slots, 'slot')}, at http://${LOOPBACK}:${port}`,
      );
    } else {
      // The JobManager shares this log, and has told of it already.
      logger.debug(`${reason}: ${message}`);
    }
  }

  onJobStatus(job: JobStatus): void {
    this.#job = job;
    if (this.#progress) showProgress(this.#progress.describe(job, Date.now()));
  }

  clearProgress(): void {
    showProgress('');
  }

  onEnding(ending: Ending): void {
    const { logger, keepsState } = this.#facts;
    const { read = 0, late = 0 } = this.#job?.records ?? {};
    if (late > 0) {
      logger.warn(`Dropped ${counted(late, 'late record')}. A larger outOfOrderness would wait for them.`);
    }
    if (ending.kind === 'failed') {
      if (ending.failure.stack !== undefined) logger.debug(ending.failure.stack);
      const restarts = this.#job?.restarts ?? 0;
      if (restarts > 0) logger.info(`Giving up after ${counted(restarts, 'restart')}.`);
      printError(ending.failure.message);
    } else if (ending.kind === 'finished') {
      logger.info(`Finished in ${process.uptime().toFixed(1)} s, after reading ${counted(read, 'record')}.`);
    } else {
      const next = keepsState
        ? 'Run it again to go on from the last checkpoint.'
        : 'With --storage, a later run could have gone on from the last checkpoint.';
      logger.info(`Stopped. ${next}`);
    }
  }
}

function prints({ steps }: Plan): boolean {
  return steps.some(({ operation }) => operation.kind === 'sink' && operation.sink.name === 'print');
}
