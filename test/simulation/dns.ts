// How a TaskManager finds its revision's JobManagers.
import type { Address } from '../../src/network/address.js';
import { CONTROL_PORT } from './job-manager.js';
import type { World } from './world.js';

const addressOf = ({ name }: { name: string }): Address => ({ host: name, port: CONTROL_PORT });

export class Dns {
  /** A DNS response is cached for this long. CoreDNS usually keeps one for 30 s. */
  readonly #cacheMs: number;
  readonly #world: World;
  readonly #answers = new Map<string, { readonly at: number; readonly addresses: readonly Address[] }>();

  constructor(world: World) {
    this.#world = world;
    this.#cacheMs = world.chance.pick([0, 30_000]);
  }

  /** The headless Service has an address for each pod. */
  lookUp(revision: string) {
    const { timeline, cluster } = this.#world;
    const cached = this.#answers.get(revision);
    if (cached && timeline.now < cached.at + this.#cacheMs) return cached.addresses;
    const addresses = cluster.jobManagers(revision).map(addressOf);
    this.#answers.set(revision, { at: timeline.now, addresses });
    return addresses;
  }

  /** The Service with a cluster IP leads to any one pod, also to one on a lost node. */
  throughService(revision: string) {
    const { cluster, chance } = this.#world;
    const pod = chance.pick(cluster.jobManagers(revision).filter(({ isDeleted }) => !isDeleted));
    return pod ? [addressOf(pod)] : [];
  }
}
