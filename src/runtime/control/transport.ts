// How the processes of one job reach each other. A simulation hands in a transport of its own.
import { connect } from 'node:net';
import type { Address } from '../../network/address.js';
import { createGuardedServer, proveAsClient } from '../../network/handshake.js';
import { listen } from '../../network/listen.js';
import { controlConnection, type ControlConnection } from './connection.js';

export interface Listener {
  /** The system picks the port if the address has 0. */
  readonly port: number;
  /** Refuses new connections, and leaves the open ones alone. */
  close(): void;
}

/** Both ends of each connection have proved that they belong to the same job. */
export interface Transport {
  listen<In, Out>(
    address: Address,
    onConnection: (connection: ControlConnection<In, Out>, peerHost: string) => void,
  ): Promise<Listener>;
  /** Makes one attempt. The signal abandons the attempt, and has no effect on a finished connection. */
  connect<In, Out>(address: Address, signal: AbortSignal): Promise<ControlConnection<In, Out>>;
}

export function socketTransport(token: string): Transport {
  return {
    async listen(address, onConnection) {
      const server = createGuardedServer(token, (socket) =>
        onConnection(controlConnection(socket), socket.remoteAddress ?? 'an unknown host'),
      );
      return { port: await listen(server, address), close: () => void server.close() };
    },
    async connect(address, signal) {
      signal.throwIfAborted();
      const socket = connect(address);
      const abandon = (): void => void socket.destroy();
      signal.addEventListener('abort', abandon);
      try {
        await proveAsClient(socket, token);
        return controlConnection(socket);
      } catch (error) {
        socket.destroy();
        throw error;
      } finally {
        signal.removeEventListener('abort', abandon);
      }
    },
  };
}
