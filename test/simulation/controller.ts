// A controller replica: the real election and the real lifecycle, over a driver for the simulated cluster.
import { Durations } from '../../src/controller/kubernetes/durations.js';
import { startElectedOperator } from '../../src/controller/kubernetes/operator-election.js';
import type { Operator } from '../../src/controller/kubernetes/operator.js';
import { reconcile } from '../../src/controller/lifecycle/reconcile.js';
import { sleep } from '../../src/support/clock.js';
import { ClusterDriver } from './driver.js';
import type { Host } from './host.js';
import { UnreachableError } from './network.js';
import type { World } from './world.js';

const URGENT_REQUEUE_MS = 200;
const REQUEUE_MS = 1_000;

export class ControllerPod {
  readonly host: Host;
  readonly #world: World;
  readonly #operator: Operator;

  constructor(world: World, host: Host) {
    const { name: identity, clock, logger } = host;
    const store = world.cluster.controllerLease.openFrom(host);
    this.host = host;
    this.#world = world;
    this.#operator = startElectedOperator({ identity, store, clock, logger, start: () => this.#work() });
  }

  /** Ends the process as SIGTERM does. */
  async terminate() {
    await this.#operator.stop();
    this.host.exit();
  }

  /**
   * A reconcile in progress continues after a step down, which is harder on the lifecycle than the real
   * operator.
   */
  #work(): Operator {
    const stopping = new AbortController();
    const durations = new Durations();
    const run = async () => {
      while (!stopping.signal.aborted) {
        const decision = await this.#reconcile(durations).catch((error) => {
          if (!(error instanceof UnreachableError)) this.#world.timeline.violate('crash', error.stack);
        });
        await sleep(this.host.clock, decision?.urgent ? URGENT_REQUEUE_MS : REQUEUE_MS, stopping.signal);
      }
    };
    const running = run();
    return {
      started: Promise.resolve(),
      stop() {
        stopping.abort();
        return running;
      },
    };
  }

  async #reconcile(durations: Durations) {
    if (this.#world.cluster.resource.isReleased) return undefined;
    const driver = new ClusterDriver(this.#world, this.host, durations);
    const decision = await reconcile(driver, this.host.clock);
    await driver.replaceUnreachablePods();
    await driver.publishActivation();
    return decision;
  }
}
