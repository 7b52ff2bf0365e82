import type { Claim, Lease, LeaseStore } from '../../src/election/lease.js';
import type { Host } from './host.js';
import type { World } from './world.js';

/** A Lease in the API server. */
export class StoredLease {
  /** This is undefined while there is no Lease. */
  lease: Lease | undefined = { version: '0' };
  /** The controller's watch sees each holder, and remembers the last once the Lease is gone. */
  lastHolder: string | undefined;
  readonly #world: World;
  readonly #api: Host;
  #version = 0;

  constructor(world: World, api: Host) {
    this.#world = world;
    this.#api = api;
  }

  write(fields: Omit<Lease, 'version'>) {
    if (fields.holder !== this.lease?.holder) this.#api.note(`${fields.holder ?? 'nobody'} holds the Lease`);
    this.lastHolder = fields.holder ?? this.lastHolder;
    return (this.lease = { ...fields, version: String(++this.#version) });
  }

  delete() {
    this.#api.note('The Lease is deleted');
    this.lease = undefined;
  }

  openFrom(client: Host): LeaseStore {
    const request = <T>(serve: () => T) => this.#world.network.request(client, this.#api, serve);
    return {
      read: () => request(() => this.lease),
      replace: (version, claim) => request(() => this.#replace(version, claim)),
    };
  }

  #replace(version: string, claim: Claim) {
    if (version !== this.lease?.version) return false;
    this.write({ ...claim, activation: this.lease.activation });
    return true;
  }
}
