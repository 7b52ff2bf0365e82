// Before any frame, both sides prove that they know the job's token. Neither sends it, since a pod's
// address may by now belong to somebody else's pod.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

const NONCE_BYTES = 16;
const PROOF_BYTES = 32;
/** The label and length of the `tls-exporter` channel binding of RFC 9266. */
const BINDING = { label: 'EXPORTER-Channel-Binding', bytes: 32 };

export class WrongTokenError extends Error {
  constructor() {
    super("the other side does not have this job's token");
  }
}

/** The socket may still be connecting. The promise rejects when the socket closes. */
export async function proveAsClient(socket: Socket, token: string): Promise<void> {
  const ours = randomBytes(NONCE_BYTES);
  socket.write(ours);
  const reply = await readExactly(socket, NONCE_BYTES + PROOF_BYTES);
  const nonces = [ours, reply.subarray(0, NONCE_BYTES)];
  check(reply.subarray(NONCE_BYTES), proofOf(socket, token, 'server', nonces));
  socket.write(proofOf(socket, token, 'client', nonces));
}

export async function proveAsServer(socket: Socket, token: string): Promise<void> {
  const ours = randomBytes(NONCE_BYTES);
  const nonces = [await readExactly(socket, NONCE_BYTES), ours];
  socket.write(Buffer.concat([ours, proofOf(socket, token, 'server', nonces)]));
  check(await readExactly(socket, PROOF_BYTES), proofOf(socket, token, 'client', nonces));
}

/** Over TLS a proof holds for this session alone, so a stranger with a certificate of the same CA cannot pass it on. */
function proofOf(
  socket: Socket,
  token: string,
  side: 'client' | 'server',
  nonces: readonly Buffer[],
): Buffer {
  const hmac = createHmac('sha256', token).update(side).update(Buffer.concat(nonces));
  if (socket instanceof TLSSocket) {
    hmac.update(socket.exportKeyingMaterial(BINDING.bytes, BINDING.label, Buffer.alloc(0)));
  }
  return hmac.digest();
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
