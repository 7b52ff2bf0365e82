// A JobManager's pod: the real JobManager and its real part in the election, without HTTP.
import type { JobStatus } from '../../src/rest/job-status.js';
import type { Launch } from '../../src/config/launch.js';
import type { JobManagerCall } from '../../src/controller/lifecycle/model.js';
import { JobManager } from '../../src/runtime/jobmanager/job-manager.js';
import { takeLastSavepoint } from '../../src/runtime/jobmanager/leadership/last-savepoint.js';
import { JobElection } from '../../src/runtime/leader/election.js';
import type { Host } from './host.js';
import { codeOf, loadJob } from './job.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

export const CONTROL_PORT = 6_123;

export class JobManagerPod {
  readonly host: Host;
  readonly jobManager: JobManager;
  readonly #world: World;
  readonly #revision: string;
  readonly #election: JobElection;

  constructor(world: World, host: Host, launch: Launch) {
    const { clock, logger, name } = host;
    // Restarts never run out, so no fault is a reason to. A later upgrade would hide that it did.
    const giveUp = (...parts) =>
      host.isAlive && world.timeline.violate('crash', `${name} gives up: ${parts.at(-1)}`);
    this.host = host;
    this.#world = world;
    this.#revision = launch.revision;
    this.jobManager = new JobManager({
      launch,
      loadJob: async () => loadJob(launch.settings, world, host),
      openStore: async () => world.bucket.openFrom(host),
      clock,
      randomId: () => world.chance.id(),
      isGone: () => false,
      logger: codeOf(launch.settings) === 'sound' ? { ...logger, error: giveUp } : logger,
    });
    void world.sockets
      .transportOf(host)
      .listen({ host: name, port: CONTROL_PORT }, (connection) => this.#accept(connection));
    this.#election = new JobElection({
      jobManager: this.jobManager,
      revision: launch.revision,
      identity: name,
      address: name,
      store: world.cluster.jobLease.openFrom(host),
      clock,
      logger,
      onJobDeleted: () => takeLastSavepoint(this.jobManager, clock, `delete-${name}`),
    });
  }

  status(): Promise<JobStatus> {
    return this.#atLeader((jobManager) => {
      jobManager.refresh();
      return jobManager.status();
    });
  }

  async obey(call: JobManagerCall) {
    if (call.kind === 'activate') this.#election.pollNow();
    else if (call.kind === 'stop') await this.#atLeader((jobManager) => jobManager.stop(call.request));
    else await this.#atLeader((jobManager) => jobManager.setPolicy(call.policy));
  }

  /** Ends the process as SIGTERM does. */
  async terminate() {
    await this.#election.leave();
    await this.jobManager.close();
    this.host.exit();
  }

  /** Records the epochs in which this JobManager commands. */
  #accept(connection) {
    const send = connection.send.bind(connection);
    connection.send = (message) => {
      if (message.epoch > 0) this.#world.noteLeader(message.epoch, this.host);
      send(message);
    };
    this.jobManager.taskManagers.accept(connection, { host: this.host.name, port: CONTROL_PORT });
  }

  /** A standby forwards a call, and nobody forwards it a second time. */
  async #atLeader<T>(serve: (jobManager: JobManager) => T): Promise<T> {
    const { cluster, network } = this.#world;
    const { leader } = this.#election;
    if (!leader) return serve(this.jobManager);
    const pod = cluster.jobManagers(this.#revision).find(({ name }) => name === leader.address)?.process;
    if (!pod) throw new UnreachableError('The leader is gone.');
    return network.request(this.host, pod.host, () => {
      if (pod.#election.leader) throw new UnreachableError('The leader is changing.');
      return serve(pod.jobManager);
    });
  }
}
