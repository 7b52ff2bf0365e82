import type { MessagePort } from 'node:worker_threads';
import type { Pipe } from './packets.js';

/**
 * Wraps one end of a channel between a slot's thread and the main thread. Only the main thread should transfer its
 * bundles: after a thread's first transfer, V8 adds a check to every access to a typed array, which costs a slot
 * more than the copies do.
 */
export function portPipe(port: MessagePort, { transfers }: { readonly transfers: boolean }): Pipe {
  return {
    send(bundle) {
      // A message takes the whole memory that a buffer is a view of.
      const own = bundle.byteLength === bundle.buffer.byteLength ? bundle : new Uint8Array(bundle);
      const memory = own.buffer as ArrayBuffer;
      port.postMessage(memory, transfers ? [memory] : []);
    },
    close: () => port.close(),
    onMessage: (listener) => void port.on('message', (memory: ArrayBuffer) => listener(Buffer.from(memory))),
    onClose: (listener) => void port.once('close', () => listener('closed by the other side')),
  };
}
