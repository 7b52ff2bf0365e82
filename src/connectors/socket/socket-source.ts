// The socket source reads lines from a TCP connection as one split. It has no position, so it cannot replay.

import { connect } from 'node:net';
import { RECORD_CHECK_RULES, type RecordChecks } from '../../api/bad-records.js';
import type { Source, SourceBatch } from '../../api/source.js';
import { warnOfSurplusArguments } from '../../api/surplus.js';
import { messageOf } from '../../support/errors.js';
import { parseRows, parseTextLine } from '../formats/parse-rows.js';
import { RowScanner } from '../formats/rows.js';
import { checkOptions } from '../options.js';

/**
 * The options of `socketSource`.
 *
 * @example
 * const options: SocketSourceOptions = { host: 'localhost', port: 9999 };
 */
export interface SocketSourceOptions {
  /** The server's host name or IP address, without a scheme or a port. */
  readonly host: string;
  /** The server's TCP port, from 1 to 65535. */
  readonly port: number;
}

const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_DELAY_MS = 30_000;

/**
 * Emits the lines of UTF-8 that a TCP server sends, until it closes the connection. A socket cannot be
 * replayed, so what arrived since the last checkpoint is lost in a failure. Connecting may take up to 10
 * seconds, and a line over 16 MiB is a bad record.
 *
 * @example
 * env.from(socketSource({ host: 'localhost', port: 9999 }));
 */
export function socketSource<T = string>(options: SocketSourceOptions & RecordChecks<T>): Source<T>;
export function socketSource(options: SocketSourceOptions & RecordChecks<unknown>): Source<unknown> {
  warnOfSurplusArguments('socketSource()', arguments, 1);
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
    ...RECORD_CHECK_RULES,
  });
  const origin = `${options.host}:${options.port}`;

  const source: Source<unknown, null> = {
    name: 'socketSource',
    schema: options.schema,
    onBadRecord: options.onBadRecord,
    splits: () => [{ id: 'socket', position: null }],
    open({ signal }) {
      const closing = new AbortController();
      return {
        read: () => linesOf(receive(options, origin, AbortSignal.any([signal, closing.signal])), origin),
        close: () => closing.abort(),
      };
    },
  };
  return source;
}

async function* linesOf(
  chunks: AsyncIterable<Uint8Array>,
  origin: string,
): AsyncIterable<SourceBatch<unknown, null>> {
  const encodingAdvice = 'Have the server send UTF-8.';
  const scanner = new RowScanner({ origin, firstLine: 1, encodingAdvice, isEndless: true });
  function* batchesIn(chunk: Uint8Array, isLast: boolean): Iterable<SourceBatch<unknown, null>> {
    for (const rows of scanner.scan(chunk, isLast))
      yield { ...parseRows(rows, parseTextLine, origin), position: null };
  }
  for await (const chunk of chunks) yield* batchesIn(chunk, false);
  yield* batchesIn(new Uint8Array(), true);
}

async function* receive(
  { host, port }: SocketSourceOptions,
  origin: string,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  signal.throwIfAborted();
  const socket = connect({ host, port, signal, timeout: CONNECT_TIMEOUT_MS });
  socket.once('timeout', () => socket.destroy(new Error(`no response in ${CONNECT_TIMEOUT_MS / 1_000} s`)));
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
