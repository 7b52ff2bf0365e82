// On plain hosts the Lease is in ZooKeeper and there is no controller. This wrapper adds to it the activation
// that a controller would have written.
import { formatActivation } from '../../../election/activation.js';
import type { Claim, Lease, LeaseStore } from '../../../election/lease.js';
import type { ZooKeeperLease, ZooKeeperLeaseStore } from '../../../election/zookeeper/lease-store.js';
import { hasEnded } from '../../../rest/job-status.js';
import { messageOf } from '../../../support/errors.js';
import type { Failure } from '../../../support/failure.js';
import type { Logger } from '../../../support/logger.js';
import { ownActivation, type ActivationFacts } from '../decide/own-activation.js';
import type { JobManager } from '../job-manager.js';

export interface SelfActivatingOptions {
  readonly store: ZooKeeperLeaseStore;
  readonly jobManager: JobManager;
  readonly identity: string;
  readonly logger: Logger;
}

export class SelfActivatingLease implements LeaseStore {
  readonly #options: SelfActivatingOptions;
  #shown: Failure | undefined;
  #lastAdvice: string | undefined;

  constructor(options: SelfActivatingOptions) {
    this.#options = options;
  }

  async read(): Promise<Lease | undefined> {
    const { store, jobManager, identity } = this.#options;
    const lease = await store.read().catch((error: unknown) => {
      this.#show({ kind: 'runtime', message: messageOf(error) });
      throw error;
    });
    if (!lease) return undefined;

    const { revision, settings } = jobManager.launch;
    if (lease.holderRevision !== revision) jobManager.refresh();
    const status = jobManager.status();
    const rival = this.#rivalIn(lease);
    const { ticket, obstacle } = ownActivation({ restartNonce: settings.restartNonce ?? 0, status, rival });
    this.#show(obstacle === undefined ? undefined : { kind: 'input', message: obstacle });
    this.#advise(obstacle ?? (hasEnded(status.state) ? howToRestart(status.state, ticket) : undefined));
    if (ticket !== undefined) return { ...lease, activation: formatActivation({ revision, ticket }) };

    // Nobody will adopt the tasks of a revision that has been replaced, and no controller ends them.
    if (rival) jobManager.taskManagers.cancelAllTasks();
    // The claim is released here, since it would otherwise last as long as this process.
    if (lease.holder === identity) await store.replace(lease.version, {});
    return lease;
  }

  replace(version: string, claim: Claim): Promise<boolean> {
    return this.#options.store.replace(version, claim);
  }

  #rivalIn({ holder, holderRevision: revision, mandate }: ZooKeeperLease): ActivationFacts['rival'] {
    const ticket = Number(mandate);
    const isRival = holder !== this.#options.identity && Number.isSafeInteger(ticket);
    return isRival && revision !== undefined ? { revision, ticket } : undefined;
  }

  /** Shows the obstacle in a standby's status. Every other state has obstacles of its own. */
  #show(obstacle: Failure | undefined): void {
    const { progress } = this.#options.jobManager;
    if (progress.obstacle === this.#shown) progress.obstacle = undefined;
    this.#shown = obstacle;
    if (progress.state === 'standby') progress.obstacle ??= obstacle;
  }

  #advise(advice: string | undefined): void {
    if (advice !== undefined && advice !== this.#lastAdvice) this.#options.logger.warn(advice);
    this.#lastAdvice = advice;
  }
}

function howToRestart(state: string, ticket = 0): string {
  return `The job's state is ${state}, and stays so. To run it again, start a JobManager with --set restartNonce=${ticket + 1}.`;
}
