// Connects the processes of one job. A connection uses TLS if they have a certificate, and carries nothing
// until both sides have proved the job's token.
import { connect, createServer, type Server, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { messageOf } from '../support/errors.js';
import { formatAddress, type Address } from './address.js';
import type { CertificateFiles } from './certificate-files.js';
import { proveAsClient, proveAsServer } from './handshake.js';
import { ConnectionLimiter, PEER_LIMITS } from './limits.js';
import { isTlsError, PEER_SERVER_NAME, secureContextOf, tlsAcceptor } from './tls.js';

/** TCP keep-alive finds a peer that has vanished while a connection is idle. */
const KEEP_ALIVE_MS = 5_000;
const ALL_OR_NONE = 'Either all processes of a job have a certificate, from one CA, or none has.';

export interface PeerCredentials {
  readonly token: string;
  /** With a certificate, plain connections are neither opened nor accepted. */
  readonly certificates?: CertificateFiles | undefined;
}

/** Creates a server that passes on only the connections that have proved the token. */
export function createPeerServer(
  { token, certificates }: PeerCredentials,
  onProved: (socket: Socket) => void,
): Server {
  const { handshakeMs } = PEER_LIMITS;
  const limiter = new ConnectionLimiter(PEER_LIMITS);
  const prove = (socket: Socket): void => {
    const timeout = setTimeout(() => socket.destroy(), handshakeMs).unref();
    proveAsServer(ignoringErrors(socket), token)
      .then(() => {
        limiter.markProved(socket);
        onProved(socket.ref());
      })
      .catch(() => socket.destroy())
      .finally(() => clearTimeout(timeout));
  };
  const refusePlain = (socket: Socket): void => {
    certificates?.warn(
      'plain',
      `${socket.remoteAddress} connected without TLS, and was refused. ${ALL_OR_NONE}`,
    );
    socket.destroy();
  };
  const accept = certificates
    ? tlsAcceptor({ certificates, mutual: true, handshakeMs, onSecure: prove, onPlain: refusePlain })
    : prove;
  return createServer((socket) => {
    // A connection does not keep the process alive until it is proved.
    if (limiter.admit(socket)) accept(tuned(socket).unref());
  });
}

/**
 * Connects with one attempt. The signal cancels the attempt, and has no effect on an established connection.
 */
export async function connectToPeer(
  address: Address,
  { token, certificates }: PeerCredentials,
  signal: AbortSignal,
): Promise<Socket> {
  signal.throwIfAborted();
  const { host, port } = address;
  const socket = certificates
    ? connectTls({
        host,
        port,
        servername: PEER_SERVER_NAME,
        secureContext: secureContextOf(certificates.current),
        // No certificate can name a pod's address. The proof of the token says whose the other end is.
        checkServerIdentity: () => undefined,
      })
    : connect({ host, port });
  const cancel = (): void => void socket.destroy();
  signal.addEventListener('abort', cancel);
  try {
    await proveAsClient(ignoringErrors(tuned(socket)), token);
    return socket;
  } catch (error) {
    socket.destroy();
    if (isTlsError(error)) {
      const reason = messageOf(error).trim();
      certificates?.warn('server', `TLS with ${formatAddress(address)} failed (${reason}). ${ALL_OR_NONE}`);
    }
    throw error;
  } finally {
    signal.removeEventListener('abort', cancel);
  }
}

function tuned(socket: Socket): Socket {
  return socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
}

/** An error also closes the socket, and is handled there. */
function ignoringErrors(socket: Socket): Socket {
  return socket.on('error', () => undefined);
}
