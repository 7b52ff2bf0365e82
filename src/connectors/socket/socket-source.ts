import { connect } from 'node:net';
import type { Source } from '../../api/source.js';
import { messageOf } from '../../support/errors.js';
import { readRows } from '../formats/rows.js';
import { checkOptions } from '../options.js';

/**
 * The server that `socketSource` reads.
 *
 * @example
 * const options: SocketSourceOptions = { host: 'localhost', port: 9999 };
 */
export interface SocketSourceOptions {
  readonly host: string;
  readonly port: number;
}

const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_DELAY_MS = 30_000;

/**
 * Lines of UTF-8 from a TCP server, until it closes the connection. A socket cannot be read again,
 * so what arrived since the last checkpoint is lost in a failure.
 *
 * @example
 * env.from(socketSource({ host: 'localhost', port: 9999 }));
 */
export function socketSource(options: SocketSourceOptions): Source<string> {
  checkOptions('socketSource', options, {
    host: {
      expected: 'a host name or IP address, with no scheme or port',
      accepts: (value) => typeof value === 'string' && /^[^\s/]+$/.test(value) && !/^[^:]*:\d*$/.test(value),
    },
    port: {
      expected: 'a whole number from 1 to 65535',
      accepts: (value) =>
        typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= 65_535,
    },
  });
  const origin = `${options.host}:${options.port}`;

  const source: Source<string, null> = {
    name: 'socketSource',
    splits: () => [{ id: 'socket', position: null }],
    open({ signal }) {
      const closing = new AbortController();
      return {
        async *read() {
          const batches = readRows(receive(options, origin, AbortSignal.any([signal, closing.signal])), {
            origin,
            firstLine: 1,
            hasQuotes: false,
            encodingAdvice: 'Have the server send UTF-8.',
          });
          for await (const { rows } of batches)
            yield { records: rows.map(({ text }) => text), position: null };
        },
        close: () => closing.abort(),
      };
    },
  };
  return source;
}

async function* receive(
  { host, port }: SocketSourceOptions,
  origin: string,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  signal.throwIfAborted();
  const socket = connect({ host, port, signal, timeout: CONNECT_TIMEOUT_MS });
  socket.once('timeout', () => socket.destroy(new Error(`no answer in ${CONNECT_TIMEOUT_MS / 1_000} s`)));
  // Once connected, silence is normal, and only keep-alive finds a server that is gone.
  socket.once('connect', () => socket.setTimeout(0).setKeepAlive(true, KEEP_ALIVE_DELAY_MS));
  try {
    yield* socket;
  } catch (cause) {
    signal.throwIfAborted();
    throw new Error(
      `Could not read from ${origin} (${messageOf(cause)}). Check that a server listens there.`,
      {
        cause,
      },
    );
  }
}
