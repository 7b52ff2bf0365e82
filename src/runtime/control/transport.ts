// A transport connects the processes of one job. A simulation provides its own.
import type { Address } from '../../network/address.js';
import type { CertificateFiles } from '../../network/certificate-files.js';
import { listen } from '../../network/listen.js';
import { connectToPeer, createPeerServer } from '../../network/peers.js';
import { controlConnection, type ControlConnection, type PayloadFormat } from './connection.js';

export interface Listener {
  /** The system picks the port if the address has 0. */
  readonly port: number;
  /** Refuses new connections, and leaves the open ones alone. */
  close(): void;
}

/** A transport yields only connections whose two ends have proved that they belong to the same job. */
export interface Transport {
  listen<In, Out>(
    address: Address,
    onConnection: (connection: ControlConnection<In, Out>, peerHost: string) => void,
  ): Promise<Listener>;
  /**
   * Makes one attempt to connect. The signal cancels the attempt, and has no effect on an established
   * connection.
   */
  connect<In, Out>(address: Address, signal: AbortSignal): Promise<ControlConnection<In, Out>>;
}

export function socketTransport(
  token: string,
  certificates?: CertificateFiles,
  format?: PayloadFormat,
): Transport {
  const credentials = { token, certificates };
  return {
    async listen(address, onConnection) {
      const server = createPeerServer(credentials, (socket) =>
        onConnection(controlConnection(socket, format), socket.remoteAddress ?? 'an unknown host'),
      );
      return { port: await listen(server, address), close: () => void server.close() };
    },
    connect: async (address, signal) =>
      controlConnection(await connectToPeer(address, credentials, signal), format),
  };
}
