// Requests, which may be late or lost in either direction, and connections, which keep their order.
import type { Chance } from './chance.js';
import type { Host } from './host.js';
import type { Timeline } from './timeline.js';

const TIMEOUT_MS = 2_000;
/** Longer than the timeout, so that a request can act after its sender has given up on it. */
const SLOW_MS_MAX = 5_000;

interface Partition {
  readonly separates: (a: Host, b: Host) => boolean;
  readonly until: number;
}

/** A request has failed, and its sender is expected to retry. */
export class UnreachableError extends Error {}

export class Network {
  /** These are the shares of messages that are slow, and of requests and responses that are lost. */
  weather = { slow: 0, lost: 0 };
  readonly #timeline: Timeline;
  readonly #chance: Chance;
  #partitions: Partition[] = [];

  constructor(timeline: Timeline, chance: Chance) {
    this.#timeline = timeline;
    this.#chance = chance;
  }

  partition(separates: Partition['separates'], durationMs: number) {
    const { now } = this.#timeline;
    const lasting = this.#partitions.filter(({ until }) => until > now);
    this.#partitions = [...lasting, { separates, until: now + durationMs }];
  }

  request<T>(from: Host, to: Host, serve: () => T | Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const cancel = from.clock.after(TIMEOUT_MS, () =>
        reject(new UnreachableError(`${to.name} did not answer`)),
      );
      const answer = (settle: () => void) =>
        this.#carry(to, from, () => {
          cancel();
          settle();
        });
      if (!from.isAlive) return;
      if (!to.isAlive) return answer(() => reject(new UnreachableError(`${to.name} refused the connection`)));
      this.#carry(from, to, async () => {
        try {
          const result = await serve();
          if (to.isAlive) answer(() => resolve(result));
        } catch (error) {
          answer(() => reject(error));
        }
      });
    });
  }

  /** Opens one direction of a connection. */
  pipe(from: Host, to: Host) {
    let lastArrival = 0;
    return (arrive: () => void) => {
      const { now } = this.#timeline;
      lastArrival = Math.max(lastArrival, now + this.cutMs(from, to) + this.#latencyMs());
      if (lastArrival < Infinity) this.#timeline.after(lastArrival - now, arrive);
    };
  }

  /** How much longer the two cannot reach each other. */
  cutMs({ process: a }: Host, { process: b }: Host) {
    const { now } = this.#timeline;
    let longest = 0;
    for (const { separates, until } of this.#partitions) {
      if (a !== b && until - now > longest && (separates(a, b) || separates(b, a))) longest = until - now;
    }
    return longest;
  }

  #carry(from: Host, to: Host, arrive: () => unknown) {
    if (this.cutMs(from, to) > 0 || this.#chance.happens(this.weather.lost)) return;
    this.#timeline.after(this.#latencyMs(), () => to.run(arrive));
  }

  #latencyMs() {
    return this.#chance.between(1, this.#chance.happens(this.weather.slow) ? SLOW_MS_MAX : 8);
  }
}
