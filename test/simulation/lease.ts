import type { Claim, Lease, LeaseStore } from '../../src/election/lease.js';
import type { Host } from './host.js';
import type { World } from './world.js';

/** A Lease in the API server. */
export class StoredLease {
  lease: Lease = { version: '0' };
  readonly #world: World;
  readonly #api: Host;

  constructor(world: World, api: Host) {
    this.#world = world;
    this.#api = api;
  }

  write(fields: Omit<Lease, 'version'>) {
    if (fields.holder !== this.lease.holder) this.#api.note(`${fields.holder ?? 'nobody'} holds the Lease`);
    this.lease = { ...fields, version: String(Number(this.lease.version) + 1) };
  }

  openFrom(client: Host): LeaseStore {
    const ask = <T>(serve: () => T) => this.#world.network.request(client, this.#api, serve);
    return {
      read: () => ask(() => this.lease),
      replace: (version, claim) => ask(() => this.#replace(version, claim)),
    };
  }

  #replace(version: string, claim: Claim) {
    if (version !== this.lease.version) return false;
    this.write({ ...claim, activation: this.lease.activation });
    return true;
  }
}
