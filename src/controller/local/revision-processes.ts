import type { Launch } from '../../config/launch.js';
import type { Address } from '../../network/address.js';
import { toFailure, type Failure } from '../../support/failure.js';
import type { Revision, Size } from '../lifecycle/model.js';
import type { LocalTemplate, Processes, Started, StartedJobManager } from './processes.js';

export const NO_PROCESSES: Size = { jobManagers: 0, taskManagers: 0 };

/**
 * Holds the processes of one revision on this machine. A role either runs or does not: the command line, and
 * not the lifecycle, says how many processes share the slots.
 */
export class RevisionProcesses {
  readonly revision: LocalTemplate & Revision;
  readonly #processes: Processes;
  #size = NO_PROCESSES;
  #jobManager: StartedJobManager | undefined;
  #taskManagers: Promise<Started | undefined> | undefined;
  #startFailure: Failure | undefined;

  constructor(revision: LocalTemplate & Revision, processes: Processes) {
    this.revision = revision;
    this.#processes = processes;
  }

  get size(): Size {
    return this.#size;
  }

  get restAddress(): Address | undefined {
    return this.#jobManager?.rest;
  }

  /** Returns why the TaskManagers could not be started, if they could not. */
  get startFailure(): Failure | undefined {
    return this.#startFailure;
  }

  async scaleTo(size: Size): Promise<void> {
    this.#size = size;
    try {
      // The JobManager goes first, or it would count the loss of its TaskManagers as a failure.
      if (size.jobManagers === 0) await this.#endJobManager();
    } finally {
      if (size.jobManagers === 0 || size.taskManagers === 0) await this.#endTaskManagers();
    }
    if (size.jobManagers === 0) return;

    const { name, launch, settings, origins, startEmpty, slots } = this.revision;
    const whole: Launch = { ...launch, revision: name, settings, origins, startEmpty };
    this.#jobManager ??= await this.#processes.startJobManager(whole);
    if (size.taskManagers === 0) return;
    // The start is not awaited, so that the JobManager reads storage while the slots load.
    this.#taskManagers ??= this.#processes
      .startTaskManagers(whole, slots, this.#jobManager.control)
      .catch((error: unknown) => void (this.#startFailure = toFailure(error)));
  }

  async #endJobManager(): Promise<void> {
    const jobManager = this.#jobManager;
    this.#jobManager = undefined;
    await jobManager?.close();
  }

  async #endTaskManagers(): Promise<void> {
    const taskManagers = await this.#taskManagers;
    this.#taskManagers = undefined;
    this.#startFailure = undefined;
    await taskManagers?.close();
  }
}
