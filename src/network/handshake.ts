// Before any frame, both sides prove that they know the job's token. Neither sends it, since a pod's
// address may by now belong to somebody else's pod.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { createServer, type Server, type Socket } from 'node:net';

const NONCE_BYTES = 16;
const PROOF_BYTES = 32;
/** Generous, because the other side may be a slot in the middle of a slow function. */
const PATIENCE_MS = 60_000;
/** Finds a peer that has vanished without a word, while a connection is idle. */
const KEEP_ALIVE_MS = 5_000;

export class WrongTokenError extends Error {
  constructor() {
    super("the other side does not have this job's token");
  }
}

/** A server that hands on only the connections that have proved themselves. */
export function createGuardedServer(token: string, onTrusted: (socket: Socket) => void): Server {
  return createServer((socket) => {
    const giveUp = setTimeout(() => socket.destroy(), PATIENCE_MS).unref();
    // It does not keep a process alive until it is trusted.
    proveAsServer(socket.unref(), token)
      .then(() => onTrusted(socket.ref()))
      .catch(() => socket.destroy())
      .finally(() => clearTimeout(giveUp));
  });
}

/** The socket may still be connecting. It rejects when the socket closes. */
export async function proveAsClient(socket: Socket, token: string): Promise<void> {
  prepare(socket);
  const ours = randomBytes(NONCE_BYTES);
  socket.write(ours);
  const answer = await readExactly(socket, NONCE_BYTES + PROOF_BYTES);
  const nonces = [ours, answer.subarray(0, NONCE_BYTES)];
  check(answer.subarray(NONCE_BYTES), proofOf(token, 'server', nonces));
  socket.write(proofOf(token, 'client', nonces));
}

async function proveAsServer(socket: Socket, token: string): Promise<void> {
  prepare(socket);
  const ours = randomBytes(NONCE_BYTES);
  const nonces = [await readExactly(socket, NONCE_BYTES), ours];
  socket.write(Buffer.concat([ours, proofOf(token, 'server', nonces)]));
  check(await readExactly(socket, PROOF_BYTES), proofOf(token, 'client', nonces));
}

function prepare(socket: Socket): void {
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
  // An error also closes the socket, and is taken up there.
  socket.on('error', () => undefined);
}

function proofOf(token: string, side: 'client' | 'server', nonces: readonly Buffer[]): Buffer {
  return createHmac('sha256', token).update(side).update(Buffer.concat(nonces)).digest();
}

function check(given: Buffer, expected: Buffer): void {
  if (!timingSafeEqual(given, expected)) throw new WrongTokenError();
}

function readExactly(socket: Socket, count: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(socket.errored ?? new Error('closed by the other side'));
    const onReadable = (): void => {
      const bytes = socket.read(count) as Buffer | null;
      if (bytes === null) return;
      socket.off('readable', onReadable).off('close', onClose);
      if (bytes.length === count) resolve(bytes);
      else onClose();
    };
    if (socket.destroyed) return onClose();
    socket.on('readable', onReadable).on('close', onClose);
  });
}
