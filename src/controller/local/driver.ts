// The lifecycle's view of this machine. What a process is, and how one starts, is handed in.
import type { JobStatus } from '../../config/job-status.js';
import type { StreamJobStatus } from '../../config/status.js';
import { invariant, messageOf } from '../../support/errors.js';
import type { Address } from '../../support/listen.js';
import type { JobManagerClient } from '../engines/node-client.js';
import type { Effect, Facts, JobEvent, ObservedRevision } from '../lifecycle/model.js';
import type { Driver } from '../lifecycle/pass.js';
import type { LocalRevision, Processes, Started } from './processes.js';

interface RunningRevision {
  readonly slots: number;
  readonly jobManager: Started & { readonly rest: Address };
  readonly taskManagers: Promise<Started>;
  startFailure?: { readonly error: unknown };
}

export interface Listener {
  onEvent(event: JobEvent): void;
  /** Each time that the desired revision's JobManager has answered. */
  onJobStatus(job: JobStatus): void;
}

export class LocalDriver implements Driver<LocalRevision> {
  readonly #desired: LocalRevision;
  readonly #processes: Processes;
  readonly #client: JobManagerClient;
  readonly #listener: Listener;
  readonly #running = new Map<string, RunningRevision>();
  #activated: string | undefined;
  #recorded: StreamJobStatus | undefined;

  constructor(desired: LocalRevision, processes: Processes, client: JobManagerClient, listener: Listener) {
    this.#desired = desired;
    this.#processes = processes;
    this.#client = client;
    this.#listener = listener;
  }

  /** The JobManager that people should reach: the one last activated, or the first while it starts. */
  get restAddress(): Address | undefined {
    return this.#running.get(this.#activated ?? this.#desired.name)?.jobManager.rest;
  }

  async observe(): Promise<Facts<LocalRevision>> {
    const revisions = await Promise.all(
      [...this.#running].map(([name, running]) => this.#look(name, running)),
    );
    const job = revisions.find(({ name }) => name === this.#desired.name)?.job;
    if (job) this.#listener.onJobStatus(job);
    const desired = { kind: 'revision', revision: this.#desired } as const;
    return { generation: 1, desired, recorded: this.#recorded, revisions };
  }

  async record(status: StreamJobStatus): Promise<void> {
    this.#recorded = status;
  }

  async announce(event: JobEvent): Promise<void> {
    this.#listener.onEvent(event);
  }

  async perform(effect: Effect<LocalRevision>): Promise<void> {
    switch (effect.kind) {
      case 'create':
        return this.#create(effect.revision);
      case 'scale':
        throw new Error(
          'The job took another shape when it was loaded again. It must build the same steps each time.',
        );
      case 'activate':
        return this.#activate(effect.revision);
      case 'remove':
        return this.#remove(effect.revision);
    }
  }

  async removeAll(): Promise<void> {
    await Promise.all([...this.#running.keys()].map((name) => this.#remove(name)));
  }

  async #look(name: string, { slots, jobManager, startFailure }: RunningRevision): Promise<ObservedRevision> {
    if (startFailure) throw startFailure.error;
    // They were sized from the loaded job, so the lifecycle sees them as one that has every slot.
    const taskManagers = { count: 1, slotsEach: slots };
    try {
      return { name, taskManagers, job: await this.#client.status(jobManager.rest) };
    } catch (error) {
      const message = `The JobManager does not answer: ${messageOf(error)}`;
      return { name, taskManagers, trouble: { reason: 'JobManagerSilent', message } };
    }
  }

  async #create({ name, launch, slots }: LocalRevision): Promise<void> {
    const jobManager = await this.#processes.startJobManager(launch);
    // Not awaited, so that the JobManager reads storage while the slots load.
    const taskManagers = this.#processes.startTaskManagers(launch, slots, jobManager.control);
    const running: RunningRevision = { slots, jobManager, taskManagers };
    taskManagers.catch((error: unknown) => (running.startFailure = { error }));
    this.#running.set(name, running);
  }

  async #activate(name: string): Promise<void> {
    const running = this.#running.get(name);
    invariant(running, `revision ${name} was activated before it was created`);
    this.#activated = name;
    // If this call is lost, the next pass finds the JobManager still on standby and repeats it.
    await this.#client.activate(running.jobManager.rest).catch(() => {});
  }

  async #remove(name: string): Promise<void> {
    const running = this.#running.get(name);
    if (!running) return;
    this.#running.delete(name);
    // The JobManager goes first, or it would count the loss of its TaskManagers as a failure.
    try {
      await running.jobManager.close();
    } finally {
      const taskManagers = await running.taskManagers.catch(() => undefined);
      await taskManagers?.close();
    }
  }
}
