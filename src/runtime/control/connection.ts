import type { Socket } from 'node:net';
import { messageOf } from '../../support/errors.js';
import { decode, encode } from '../values/codec.js';
import { FrameDecoder, frameHeader } from './frames.js';

/** A connection carries messages in both directions, in order. */
export interface ControlConnection<In, Out> {
  /** Sends a message, or does nothing once the connection has closed. */
  send(message: Out): void;
  /** Closes the connection. Earlier messages still go out, if the other side reads them soon. */
  close(): void;
  onMessage(listener: (message: In) => void): void;
  /** Adds a listener that is called once, whichever side closed the connection. */
  onClose(listener: (reason: string) => void): void;
}

/** A payload format says how a connection's messages become the payloads of its frames. */
export interface PayloadFormat {
  encode(message: unknown): Buffer;
  decode(payload: Buffer): unknown;
}

const ANY_VALUES: PayloadFormat = { encode, decode };
/** With this format, each message is a buffer, which is sent as it is. */
export const RAW_BYTES: PayloadFormat = {
  encode: (message) => message as Buffer,
  decode: (payload) => payload,
};

const CLOSE_GRACE_MS = 1_000;

/**
 * Wraps a socket. A malformed frame, or a message that makes the listener throw, closes only this connection.
 */
export function controlConnection<In, Out>(socket: Socket, format = ANY_VALUES): ControlConnection<In, Out> {
  let reason: string | undefined;
  socket.on('error', (error) => (reason ??= messageOf(error)));

  return {
    send(message) {
      if (!socket.writable) return;
      const payload = format.encode(message);
      const header = frameHeader(payload.length);
      socket.cork();
      socket.write(header);
      socket.write(payload);
      socket.uncork();
    },
    close() {
      reason ??= 'closed by this side';
      socket.destroySoon();
      setTimeout(() => socket.destroy(), CLOSE_GRACE_MS).unref();
    },
    onMessage(listener) {
      const frames = new FrameDecoder();
      socket.on('data', (chunk: Buffer) => {
        try {
          for (const payload of frames.push(chunk)) {
            if (reason === undefined) listener(format.decode(payload) as In);
          }
        } catch (error) {
          reason ??= `bad message: ${messageOf(error)}`;
          socket.destroy();
        }
      });
    },
    onClose(listener) {
      socket.once('close', () => listener(reason ?? 'closed by the other side'));
    },
  };
}
