import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { codeOf, InputError } from '../support/errors.js';
import type { Address } from './address.js';
import { ConnectionLimiter, PEER_LIMITS } from './limits.js';

/**
 * Creates a server for a protocol that has no proof of the token, so all its connections count as unproved.
 */
export function createLimitedTcpServer(onConnection: (socket: Socket) => void): Server {
  const limiter = new ConnectionLimiter(PEER_LIMITS);
  return createServer((socket) => {
    if (limiter.admit(socket)) onConnection(socket);
  });
}

/** Starts listening and returns the port, which the system picks if `port` is 0. */
export async function listen(server: Server, { host, port }: Address): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    throw new InputError(`Port ${port} is in use. Stop what listens there, or choose another port.`);
  }
  return (server.address() as AddressInfo).port;
}
