import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { codeOf, InputError } from './errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Gives undefined unless the text is `host:port`. */
export function parseAddress(text: string): Address | undefined {
  const [, host, digits] = /^\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  const port = Number(digits);
  return host !== undefined && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

/** Starts listening and gives the port, which the system picks if `port` is 0. */
export async function listen(server: Server, { host, port }: Address): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE') throw error;
    throw new InputError(`Port ${port} is in use. Stop what listens there, or choose another port.`);
  }
  return (server.address() as AddressInfo).port;
}
