// Stores a Lease in ZooKeeper. A claim names a node of its holder's session, and so ends with that session.
import { randomUUID } from 'node:crypto';
import type { Claim, Lease, LeaseStore } from '../lease.js';
import type { Ensemble } from './ensemble.js';
import { LEASE_NODE, MEMBERS_NODE, parseClaim, readMember, type Member } from './nodes.js';
import type { Session } from './session.js';

export interface ZooKeeperLease extends Lease {
  readonly holderRevision?: string;
}

/** Reading the Lease also registers this JobManager for the TaskManagers to find. */
export class ZooKeeperLeaseStore implements LeaseStore {
  readonly #ensemble: Ensemble;
  readonly #folder: string;
  readonly #member: Member;
  readonly #nodeNames = new WeakMap<Session, string>();

  constructor(ensemble: Ensemble, folder: string, member: Member) {
    this.#ensemble = ensemble;
    this.#folder = folder;
    this.#member = member;
  }

  read(): Promise<ZooKeeperLease | undefined> {
    return this.#ensemble.use(async (session) => {
      await this.#join(session);
      const node = await session.read(`${this.#folder}/${LEASE_NODE}`);
      if (!node) {
        await session.ensure(`${this.#folder}/${LEASE_NODE}`);
        return undefined;
      }

      const free = { version: String(node.version), endsWithSession: true };
      const claim = parseClaim(node.text);
      const alive = claim && (await readMember(session, this.#folder, claim.member));
      if (!claim || !alive) return free;
      const { holder, address, mandate, renewedAt } = claim;
      return { ...free, holder, address, mandate, renewedAt, holderRevision: alive.revision };
    });
  }

  replace(version: string, claim: Claim): Promise<boolean> {
    return this.#ensemble.use(async (session) => {
      const text = JSON.stringify({ ...claim, member: await this.#join(session) });
      return session.write(`${this.#folder}/${LEASE_NODE}`, text, Number(version));
    });
  }

  /** Returns the name of this session's node. The node is checked each time, since anyone may delete it. */
  async #join(session: Session): Promise<string> {
    const name = this.#nodeNames.get(session) ?? randomUUID();
    this.#nodeNames.set(session, name);
    if (await readMember(session, this.#folder, name)) return name;

    await session.ensure(`${this.#folder}/${LEASE_NODE}`);
    await session.ensure(`${this.#folder}/${MEMBERS_NODE}`);
    await session.createEphemeral(`${this.#folder}/${MEMBERS_NODE}/${name}`, JSON.stringify(this.#member));
    return name;
  }
}
