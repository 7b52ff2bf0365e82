import { Bucket } from './bucket.js';
import { Chance } from './chance.js';
import { Cluster } from './cluster.js';
import { Dns } from './dns.js';
import { Host } from './host.js';
import { Input } from './input.js';
import type { Shape } from './job.js';
import { Ledger } from './ledger.js';
import { Network } from './network.js';
import type { Node } from './nodes.js';
import { Timeline } from './timeline.js';
import { Sockets } from './transport.js';
import { User } from './user.js';

/** Everything that exists in one run. Runs share nothing. */
export class World {
  readonly timeline = new Timeline();
  readonly chance: Chance;
  readonly network: Network;
  readonly shape: Shape;
  readonly sockets: Sockets;
  readonly input: Input;
  readonly bucket: Bucket;
  readonly ledger: Ledger;
  readonly cluster: Cluster;
  readonly dns: Dns;
  readonly user: User;
  /**
   * This is called when a write has taken effect, before its author hears of that: the worst moment for a
   * fault.
   */
  onWrite = (_author: Host) => {};
  readonly #skewMsMax: number;
  readonly #leaders = new Map<number, Host>();
  #pods = 0;

  constructor(seed: number) {
    this.chance = new Chance(seed);
    this.#skewMsMax = this.chance.pick([0, 2_000, 3_600_000]);
    this.network = new Network(this.timeline, this.chance);
    this.shape = this.chance.pick(['forward', 'keyed', 'keyed', 'keyed', 'rebalanced']);
    this.sockets = new Sockets(this.network);
    this.input = new Input(this);
    this.bucket = new Bucket(this);
    this.ledger = new Ledger(this);
    this.cluster = new Cluster(this);
    this.dns = new Dns(this);
    this.user = new User(this);
  }

  /** This service may be out of reach, but never loses data. */
  service(name: string) {
    return new Host(name, this.timeline);
  }

  nameFor(prefix: string) {
    return `${prefix}-${++this.#pods}`;
  }

  process(name: string, node: Node | undefined) {
    const offsetMs = this.chance.between(-this.#skewMsMax, this.#skewMsMax);
    const rate = this.#skewMsMax > 0 ? this.chance.between(950, 1_050) / 1_000 : 1;
    const host = new Host(name, this.timeline, { offsetMs, rate });
    host.node = node;
    return host;
  }

  noteLeader(epoch: number, leader: Host) {
    const other = this.#leaders.get(epoch) ?? leader;
    this.#leaders.set(epoch, leader);
    if (other !== leader)
      this.timeline.violate('fence', `Both ${other.name} and ${leader.name} lead epoch ${epoch}.`);
  }
}
