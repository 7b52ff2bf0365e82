// Finds the address at which the other hosts reach this one.
import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { InputError, messageOf } from '../../support/errors.js';

const ANY_PORT = 2181;

export function isLoopback(ip: string): boolean {
  return ip.startsWith('127.') || ip === '::1';
}

/**
 * Returns the address of `host`, the value of `--host`, or else the address from which this machine reaches
 * one of the peers.
 */
export async function ownAddress(host: string | undefined, peers: readonly string[]): Promise<string> {
  if (host !== undefined) return checked(host);
  const routes = await Promise.all(peers.map((peer) => addressTowards(peer).catch(() => undefined)));
  const found = routes.filter((ip) => ip !== undefined);
  const best = found.find((ip) => !isLoopback(ip)) ?? found[0];
  if (best !== undefined) return best;
  throw new InputError(
    `This machine has no route to ${peers.join(', ')}. Check ZooKeeper's quorum, or give this machine's address with --host.`,
  );
}

async function checked(host: string): Promise<string> {
  const invalid = (reason: string): InputError =>
    new InputError(`--host must be an address at which other hosts reach this one, but ${host} ${reason}.`);
  if (['', '0.0.0.0', '::'].includes(host)) throw invalid('names no machine');
  try {
    return await withSocket(host, async (socket, ip) => {
      await once(socket.bind(0, ip), 'listening');
      return ip;
    });
  } catch (error) {
    throw invalid(`is not this machine's (${messageOf(error)})`);
  }
}

/** Connecting a UDP socket sends nothing. It only makes the system pick a route. */
function addressTowards(peer: string): Promise<string> {
  return withSocket(peer, async (socket, ip) => {
    socket.connect(ANY_PORT, ip);
    await once(socket, 'connect');
    return socket.address().address;
  });
}

async function withSocket<T>(host: string, use: (socket: Socket, ip: string) => Promise<T>): Promise<T> {
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    return await use(socket, address);
  } finally {
    socket.close();
  }
}
