// A JobElection is one candidate's part in its job's leader election. The Lease only picks who tries to lead,
// and may briefly pick two. The log's fence is what keeps that safe.
import { parseActivation, type LeaseActivation } from '../../election/activation.js';
import { Elector, type ElectorOptions } from '../../election/elector.js';
import type { Lease } from '../../election/lease.js';
import { sleep } from '../../support/clock.js';
import type { JobLeader } from './leader.js';

/** This wait and the last savepoint together fit into a pod's default grace period. */
const DELETION_WATCH_MS = 3_000;
const DELETION_POLL_MS = 200;

export interface JobElectionOptions extends ElectorOptions {
  readonly jobManager: Pick<JobLeader, 'activate' | 'standDown' | 'handOver' | 'seeksFence'>;
  readonly revision: string;
  /** The pod's name. */
  readonly identity: string;
  /** The `host:port` of this candidate's REST API. */
  readonly address: string;
  /**
   * This is called instead of a handover if the Lease is gone, which shows that the whole job is being
   * deleted.
   */
  readonly onJobDeleted?: () => Promise<void>;
}

export interface Leader {
  readonly identity: string;
  readonly address: string;
}

export class JobElection {
  readonly #options: JobElectionOptions;
  readonly #elector: Elector;
  #leader: Leader | undefined;
  #leads = false;
  #isLeaving = false;

  constructor(options: JobElectionOptions) {
    const { identity, address } = options;
    this.#options = options;
    this.#elector = new Elector(
      {
        identity,
        address,
        mandateFor: (lease) => this.#activationFor(lease)?.ticket.toString(),
        onLeading: (lease) => this.#lead(lease),
        onFollowing: (lease) => this.#follow(lease),
        onRenewDeadline: () => this.#lapse(),
      },
      options,
    );
  }

  get identity(): string {
    return this.#options.identity;
  }

  /** The other JobManager of this revision that leads, if one does. */
  get leader(): Leader | undefined {
    return this.#leader;
  }

  pollNow(): void {
    this.#elector.pollNow();
  }

  /** Takes a last checkpoint and releases the Lease, before a planned shutdown. */
  async leave(): Promise<void> {
    this.#isLeaving = true;
    try {
      if (await this.#finishIfDeleted()) return;
      await this.#options.jobManager.handOver();
    } finally {
      await this.#elector.release();
    }
    await this.#watchForDeletion();
  }

  /** Withdraws from the election, and leaves the Lease as it is. */
  stop(): void {
    this.#elector.stop();
  }

  async #finishIfDeleted(): Promise<boolean> {
    const { store, onJobDeleted } = this.#options;
    if (!onJobDeleted || !this.#leads) return false;
    // The right to read the Lease is deleted along with it.
    if (await store.read().catch(() => undefined)) return false;
    await onJobDeleted();
    return true;
  }

  /**
   * Kubernetes deletes a job's objects in no fixed order, so this waits until the Lease is deleted or a
   * successor takes it.
   */
  async #watchForDeletion(): Promise<void> {
    const { store, clock, revision, onJobDeleted } = this.#options;
    if (!onJobDeleted || !this.#leads) return;
    const deadline = clock.now() + DELETION_WATCH_MS;
    while (clock.now() < deadline) {
      const lease = await store.read().catch(() => undefined);
      if (!lease) return onJobDeleted();
      if (lease.holder !== undefined || parseActivation(lease.activation)?.revision !== revision) return;
      await sleep(clock, DELETION_POLL_MS);
    }
  }

  #activationFor(lease: Lease): LeaseActivation | undefined {
    if (this.#isLeaving && lease.holder !== this.identity) return undefined;
    const activation = parseActivation(lease.activation);
    return activation?.revision === this.#options.revision ? activation : undefined;
  }

  #lead(lease: Lease): void {
    const { jobManager, logger } = this.#options;
    const activation = this.#activationFor(lease);
    if (!activation || this.#isLeaving) return;
    if (!this.#leads) logger.info({ ticket: activation.ticket }, 'This JobManager holds the Lease');
    this.#leads = true;
    this.#leader = undefined;
    // This runs at every renewal. It does nothing unless the fence was lost, for example to a deposed rival's
    // late append.
    jobManager.activate(activation);
  }

  /**
   * Handles a Lease that could not be renewed. A leader that has the fence keeps it, so that the job keeps
   * running while the API server is down. A leader without the fence stands down until its next renewal,
   * since it could depose its successor when its node returns.
   */
  #lapse(): void {
    const { jobManager } = this.#options;
    if (jobManager.seeksFence) jobManager.standDown();
  }

  #follow(lease: Lease): void {
    const { jobManager, logger } = this.#options;
    const { holder, address } = lease;
    const isRival = holder !== undefined && holder !== this.identity;
    const isOfThisRevision = this.#activationFor(lease) !== undefined || holder === this.#leader?.identity;
    this.#leader = isRival && isOfThisRevision && address ? { identity: holder, address } : undefined;
    if (!isRival || !this.#leads) return;
    logger.info(`${holder} holds the Lease now, so this JobManager stands by`);
    this.#leads = false;
    jobManager.standDown();
  }
}
