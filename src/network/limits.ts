// Limits what a port accepts from callers that have not proved the job's token. docs/security.md states these
// figures.
import type { Socket } from 'node:net';
import type { Clock } from '../support/clock.js';

export interface ConnectionLimits {
  readonly connections: number;
  /** At most this many of the connections may not have proved the token. */
  readonly unproved: number;
}

export const HTTP_LIMITS = {
  connections: 1_024,
  unproved: 256,
  bodyBytes: 64 * 1_024,
  headerBytes: 16 * 1_024,
  /** This timeout applies to a TLS handshake, and again to a request. */
  arrivalMs: 10_000,
} as const;

export const PEER_LIMITS = {
  /**
   * The limit is twice the highest parallelism, since each slot may have a TaskManager of its own, and the last attempt's
   * connections may linger.
   */
  connections: 65_536,
  unproved: 512,
  /** The timeout is generous, because the other side may be short of CPU while its slots start. */
  handshakeMs: 60_000,
} as const;

/** The rate limit applies to each address, for TLS handshakes and for requests without the token. */
export const RATE_LIMIT = { perSecond: 200, burst: 1_000 } as const;

/**
 * Counts a listener's connections. A full listener closes the oldest unproved connection of the address that has
 * the most, because refusing the newcomer would let idle connections lock out the job's own processes.
 */
export class ConnectionLimiter {
  readonly #limits: ConnectionLimits;
  /** The sockets are keyed by address and then by `endsOf`, oldest first. */
  readonly #unproved = new Map<string, Map<string, Socket>>();
  readonly #open = new Set<Socket>();
  #unprovedCount = 0;

  constructor(limits: ConnectionLimits) {
    this.#limits = limits;
  }

  /** Returns false, and closes the socket, if proved connections have taken all the room. */
  admit(socket: Socket): boolean {
    const { connections, unproved } = this.#limits;
    if (this.#open.size >= connections || this.#unprovedCount >= unproved) this.#closeOneUnproved();
    const { remoteAddress: address } = socket;
    // A socket that was reset at once has no address.
    if (address === undefined || this.#open.size >= connections) {
      socket.destroy();
      return false;
    }
    const ends = endsOf(socket);
    const ofAddress = this.#unproved.get(address) ?? new Map<string, Socket>();
    if (!ofAddress.has(ends)) this.#unprovedCount++;
    this.#unproved.set(address, ofAddress.set(ends, socket));
    this.#open.add(socket);
    socket.once('close', () => {
      this.#open.delete(socket);
      if (ofAddress.get(ends) === socket) this.#removeUnproved(address, ends);
    });
    return true;
  }

  /** Takes the admitted socket, or a TLS socket on top of it. */
  markProved(socket: Socket): void {
    this.#removeUnproved(socket.remoteAddress ?? '', endsOf(socket));
  }

  closeAll(): void {
    for (const socket of this.#open) socket.destroy();
  }

  #closeOneUnproved(): void {
    const most = Math.max(...[...this.#unproved.values()].map(({ size }) => size));
    const [address, sockets] = [...this.#unproved].find(([, { size }]) => size === most) ?? [];
    const [oldest] = sockets ?? [];
    if (address === undefined || !oldest) return;
    const [ends, socket] = oldest;
    this.#removeUnproved(address, ends);
    this.#open.delete(socket.destroy());
  }

  #removeUnproved(address: string, ends: string): void {
    const ofAddress = this.#unproved.get(address);
    if (!ofAddress?.delete(ends)) return;
    this.#unprovedCount--;
    if (ofAddress.size === 0) this.#unproved.delete(address);
  }
}

/** Tells apart the connections from one address. */
function endsOf({ localAddress, remotePort }: Socket): string {
  return `${localAddress} ${remotePort}`;
}

/** Beyond this many addresses, the least recently seen one is forgotten. */
const ADDRESSES_MAX = 4_096;

/** The limiter keeps a token bucket for each address. */
export class RateLimiter {
  readonly #clock: Pick<Clock, 'now'>;
  readonly #buckets = new Map<string, { readonly left: number; readonly at: number }>();

  constructor(clock: Pick<Clock, 'now'>) {
    this.#clock = clock;
  }

  allows({ remoteAddress: address = '' }: Pick<Socket, 'remoteAddress'>): boolean {
    const { perSecond, burst } = RATE_LIMIT;
    const now = this.#clock.now();
    const { left, at } = this.#buckets.get(address) ?? { left: burst, at: now };
    const available = Math.min(burst, left + (Math.max(0, now - at) * perSecond) / 1_000);
    const isAllowed = available >= 1;
    this.#buckets.delete(address);
    this.#buckets.set(address, { left: available - Number(isAllowed), at: now });
    const [leastRecent = ''] = this.#buckets.keys();
    if (this.#buckets.size > ADDRESSES_MAX) this.#buckets.delete(leastRecent);
    return isAllowed;
  }
}
