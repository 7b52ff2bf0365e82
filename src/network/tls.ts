// Sets up both ends of a TLS connection with a job's certificate.
import type { RequestOptions } from 'node:https';
import type { Socket } from 'node:net';
import {
  checkServerIdentity,
  createSecureContext,
  createServer,
  type SecureContext,
  type SecureContextOptions,
  type TLSSocket,
} from 'node:tls';
import { systemClock } from '../support/clock.js';
import { codeOf, messageOf } from '../support/errors.js';
import type { CertificateFiles } from './certificate-files.js';
import { dnsNamesIn, type Certificate } from './certificate.js';
import { RateLimiter } from './limits.js';

/** A TLS handshake record starts with this byte, and no HTTP request does. */
const TLS_FIRST_BYTE = 0x16;
const TLS_ERROR_CODE = /^(EPROTO$|ERR_(SSL|TLS)_|UNABLE_TO_|INVALID_(CA|PURPOSE))|CERT/;

/** Issuers such as Vault put an intermediate in `ca.crt`, which then has to be trusted without its root. */
const PROTOCOL = { minVersion: 'TLSv1.3', allowPartialTrustChain: true } as const;

/** A peer requests this name, since a server can choose its context only for a client that names one. */
export const PEER_SERVER_NAME = 'streamjob-peer';

export interface TlsAcceptorOptions {
  readonly certificates: CertificateFiles;
  /** If this is true, the client must present a certificate from the same CA. */
  readonly mutual: boolean;
  readonly handshakeMs: number;
  readonly onSecure: (socket: TLSSocket) => void;
  readonly onPlain: (socket: Socket) => void;
}

/** Returns a listener for new connections, which tells by the first byte whether each one speaks TLS. */
export function tlsAcceptor(options: TlsAcceptorOptions): (socket: Socket) => void {
  const { certificates, mutual, handshakeMs, onSecure, onPlain } = options;
  const handshakes = new RateLimiter(systemClock);
  let inUse: Certificate | undefined;
  const server = createServer({
    requestCert: mutual,
    rejectUnauthorized: false,
    handshakeTimeout: handshakeMs,
    // Node drops `allowPartialTrustChain` from a server's own context, so clients are checked with ours.
    SNICallback: mutual ? (_name, use) => use(null, inUse && secureContextOf(inUse)) : undefined,
  });
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  server.on('secureConnection', (socket) => {
    if (!mutual || socket.authorized) return onSecure(socket);
    const reason = String(socket.authorizationError);
    certificates.warn('client', `The certificate of ${socket.remoteAddress} was refused: ${reason}.`);
    socket.destroy();
  });

  const startHandshake = (socket: Socket): void => {
    if (!handshakes.allows(socket)) return void socket.destroy();
    const { current } = certificates;
    try {
      if (current !== inUse) server.setSecureContext(contextOptions(current));
      inUse = current;
    } catch (error) {
      certificates.warn('context', `The certificate cannot be used: ${messageOf(error)}`);
    }
    server.emit('connection', socket);
  };

  return (socket) => {
    const timeout = setTimeout(() => socket.destroy(), handshakeMs).unref();
    // An error also closes the socket.
    socket.on('error', () => undefined).once('close', () => clearTimeout(timeout));
    socket.once('readable', () => {
      clearTimeout(timeout);
      const bytes = socket.read() as Buffer | null;
      if (bytes === null) return void socket.destroy();
      socket.unshift(bytes);
      if (bytes[0] === TLS_FIRST_BYTE) startHandshake(socket);
      else onPlain(socket);
    });
  };
}

const contexts = new WeakMap<Certificate, SecureContext>();

export function secureContextOf(certificate: Certificate): SecureContext {
  const context = contexts.get(certificate) ?? createSecureContext(contextOptions(certificate));
  contexts.set(certificate, context);
  return context;
}

/** An HTTPS client verifies a job's JobManager against this trust. */
export interface ServerTrust {
  readonly ca: string;
  /** Pods are dialled by IP address, so a certificate counts if it has one of these names, or the dialled host. */
  readonly names: readonly string[];
}

export function trustOptions({ ca, names }: ServerTrust, host: string): RequestOptions {
  return {
    ...PROTOCOL,
    ca,
    // The name also keeps jobs with one CA from sharing pooled connections, whose identity is not checked again.
    servername: names[0],
    checkServerIdentity: (_name, certificate) =>
      dnsNamesIn(certificate.subjectaltname).some((name) => names.includes(name))
        ? undefined
        : checkServerIdentity(host, certificate),
  };
}

/** Returns whether TLS itself failed, as opposed to the network below it. */
export function isTlsError(error: unknown): boolean {
  return TLS_ERROR_CODE.test(codeOf(error) ?? '');
}

function contextOptions({ cert, key, ca }: Certificate): SecureContextOptions {
  return { ...PROTOCOL, cert, key, ca };
}
