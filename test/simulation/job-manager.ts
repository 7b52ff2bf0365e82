// A JobManager's pod: the real JobManager, which stands for the job's Lease.
import type { Launch } from '../../src/config/launch.js';
import type { JobManagerCall } from '../../src/controller/lifecycle/model.js';
import { parseActivation } from '../../src/election/activation.js';
import { Elector } from '../../src/election/elector.js';
import { JobManager } from '../../src/runtime/jobmanager/job-manager.js';
import { InputError } from '../../src/support/errors.js';
import type { Host } from './host.js';
import { codeOf, loadJob } from './job.js';
import type { World } from './world.js';

export class JobManagerPod {
  readonly host: Host;
  readonly jobManager: JobManager;
  readonly #elector: Elector;

  constructor(world: World, host: Host, launch: Launch) {
    const { clock, logger } = host;
    this.host = host;
    this.jobManager = new JobManager({
      launch,
      async loadJob() {
        if (codeOf(launch.settings) === 'unloadable') throw new InputError('job.ts:3: Unexpected "}"');
        return loadJob(launch.settings, world.ledger, host);
      },
      openStore: async () => world.bucket.openFrom(host),
      clock,
      randomId: () => world.chance.id(),
      isGone: () => false,
      logger,
    });
    const candidate = {
      identity: host.name,
      mandateFor: (lease) => {
        const a = parseActivation(lease.activation);
        return a?.revision === launch.revision ? String(a.ticket) : undefined;
      },
      onHeld: (lease) => this.jobManager.activate(parseActivation(lease.activation)),
      onPassed: (lease) => {
        if (
          lease.holder &&
          lease.holder !== host.name &&
          this.jobManager.status().ticket !== undefined &&
          parseActivation(lease.activation)?.revision === launch.revision
        )
          this.jobManager.standDown();
      },
    };
    this.#elector = new Elector(candidate, { store: world.cluster.jobLease.openFrom(host), clock, logger });
  }

  status() {
    this.jobManager.refresh();
    return this.jobManager.status();
  }

  obey(call: JobManagerCall) {
    if (call.kind === 'activate') this.#elector.lookNow();
    else if (call.kind === 'stop') this.jobManager.stop(call.request);
    else this.jobManager.setPolicy(call.policy);
  }

  /** SIGTERM. */
  async terminate() {
    await this.jobManager.handOver();
    await this.#elector.release();
    await this.jobManager.close();
    this.host.exit();
  }
}
