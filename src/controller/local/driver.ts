// The local driver runs the lifecycle on this machine, for `streamjob run`. The status is kept in memory, and
// the caller supplies the functions that start processes.
import type { JobStatus } from '../../rest/job-status.js';
import type { StreamJobStatus } from '../../config/resource/status.js';
import type { Address } from '../../network/address.js';
import { messageOf } from '../../support/errors.js';
import { jobToken } from '../../support/token.js';
import { sendCall, type JobManagerClient } from '../engines/client.js';
import type { Effect, Observation, JobEvent, JobManagerCall, ObservedRevision } from '../lifecycle/model.js';
import type { Driver } from '../lifecycle/reconcile.js';
import type { Backend } from './gateway.js';
import type { LocalTemplate, Processes } from './processes.js';
import { NO_PROCESSES, RevisionProcesses } from './revision-processes.js';

const SHAPE_CHANGED =
  'The job took another shape when it was loaded again. It must build the same steps each time.';

export interface LocalDriverOptions {
  readonly processes: Processes;
  readonly client: JobManagerClient;
  readonly onEvent: (event: JobEvent) => void;
}

export class LocalDriver implements Driver<LocalTemplate>, Backend {
  readonly #options: LocalDriverOptions;
  readonly #revisions = new Map<string, RevisionProcesses>();
  /** The last status of each JobManager is kept, since it is needed after the process has ended. */
  readonly #lastStatuses = new Map<string, JobStatus>();
  #template: LocalTemplate;
  #generation = 1;
  #activated: string | undefined;
  #recorded: StreamJobStatus | undefined;

  constructor(template: LocalTemplate, options: LocalDriverOptions) {
    this.#template = template;
    this.#options = options;
  }

  get template(): LocalTemplate {
    return this.#template;
  }

  get restAddress(): Address | undefined {
    return this.#revisions.get(this.#active)?.restAddress;
  }

  get lastStatus(): JobStatus | undefined {
    return this.#lastStatuses.get(this.#active);
  }

  get readsNeedToken(): boolean {
    return this.#template.settings.http?.anonymousReads === false;
  }

  /**
   * Returns the revision that clients should reach: the one last activated, or the newest while none has
   * been.
   */
  get #active(): string {
    return this.#activated ?? [...this.#revisions.keys()].at(-1) ?? '';
  }

  /** Applies a new spec, as `kubectl apply` does in a cluster. */
  apply(template: LocalTemplate): void {
    this.#template = template;
    this.#generation++;
  }

  async observe(): Promise<Observation<LocalTemplate>> {
    const revisions = await Promise.all(
      [...this.#revisions.values()].map((each) => this.#observeRevision(each)),
    );
    const desired = { kind: 'valid', template: this.#template } as const;
    return { generation: this.#generation, desired, recorded: this.#recorded, revisions };
  }

  async updateStatus(status: StreamJobStatus): Promise<void> {
    this.#recorded = status;
  }

  async emitEvent(event: JobEvent): Promise<void> {
    this.#options.onEvent(event);
  }

  async perform(effect: Effect<LocalTemplate>): Promise<void> {
    switch (effect.kind) {
      case 'create': {
        const { name } = effect.revision;
        const revision =
          this.#revisions.get(name) ?? new RevisionProcesses(effect.revision, this.#options.processes);
        this.#revisions.set(name, revision);
        return revision.scaleTo(effect.size);
      }
      case 'scale':
        return this.#revisions.get(effect.revision)?.scaleTo(effect.size);
      case 'remove':
        return this.#remove(effect.revision);
      case 'release':
        return this.removeAll();
      default:
        return this.#call(effect);
    }
  }

  async removeAll(): Promise<void> {
    await Promise.all([...this.#revisions.keys()].map((name) => this.#remove(name)));
  }

  async #observeRevision({
    revision,
    size,
    restAddress,
    startFailure,
  }: RevisionProcesses): Promise<ObservedRevision> {
    const known = { name: revision.name, definition: revision, size };
    if (!restAddress) return known;
    try {
      const job = await this.#options.client.status(restAddress, jobToken());
      const lacksSlots = (job.slots.needed ?? 0) > revision.slots;
      const obstacle =
        startFailure ?? (lacksSlots ? { kind: 'input' as const, message: SHAPE_CHANGED } : job.obstacle);
      const status = { ...job, obstacle };
      this.#lastStatuses.set(revision.name, status);
      return { ...known, job: status };
    } catch (error) {
      const message = `The JobManager does not respond: ${messageOf(error)}`;
      return { ...known, processProblem: { reason: 'JobManagerSilent', message } };
    }
  }

  async #call(call: JobManagerCall): Promise<void> {
    const address = this.#revisions.get(call.revision)?.restAddress;
    if (!address) return;
    if (call.kind === 'activate') this.#activated = call.revision;
    // If this call is lost, the next reconcile repeats it.
    await sendCall(this.#options.client, address, call, jobToken()).catch(() => {});
  }

  async #remove(name: string): Promise<void> {
    const revision = this.#revisions.get(name);
    if (name !== this.#active) this.#lastStatuses.delete(name);
    this.#revisions.delete(name);
    await revision?.scaleTo(NO_PROCESSES);
  }
}
