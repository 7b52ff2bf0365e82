// Sends requests to ClickHouse's HTTP interface. Each is retried until it succeeds, is rejected, or times
// out.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { ClickHouseLogLevel, createClient, type ClickHouseClient } from '@clickhouse/client';
import { codeOf, InputError, messageOf, OutageError } from '../../support/errors.js';
import { retrying } from '../../support/retry/retry.js';
import { awaitResponse } from '../../support/retry/scope.js';
import {
  ENFORCES_PARTITIONS_SETTING,
  INSERT_SETTINGS,
  PARTITIONS_SETTING,
  SETTING_NAMES,
  TOKEN_SETTING,
  type InsertSettings,
} from './insert-settings.js';
import type { SinkSettings } from './options.js';
import { quotedTable, quotedText, type TableName } from './sql.js';

const SILENCE_MS_MAX = 2 * 60_000;
/** This is the default of `retryFor` for an error that is not known to be an outage. */
const BRIEF_MS = 2 * 60_000;

/** These codes concern the user, the password, a grant, or a setting that the user may not change. */
const NO_ACCESS = [164, 192, 193, 194, 195, 452, 497, 516];
const NO_SUCH_TABLE = [60, 81];
/**
 * These codes mean that a row cannot be parsed or has no column, or that a constraint or a view rejects it.
 */
const BAD_ROWS = [
  6, 16, 25, 26, 27, 36, 38, 41, 53, 69, 70, 72, 117, 128, 130, 131, 153, 190, 321, 349, 376, 395, 407, 467,
  469, 675, 676, 691,
];
/** No retry fixes these error codes. ClickHouse has hundreds, so an unknown one is retried. */
const PERMANENT_CODES = new Set([...NO_ACCESS, ...NO_SUCH_TABLE, ...BAD_ROWS]);
/**
 * These codes mean that the server is overloaded, full or shutting down, or lacks Keeper, its replicas or its
 * object store.
 */
const OUTAGE_CODES = new Set([
  159, 201, 202, 203, 209, 210, 225, 236, 241, 242, 243, 252, 279, 285, 286, 319, 394, 439, 499, 574, 745,
  999,
]);

/** A `RejectedRowsError` is caused by the rows of a batch, so a retry does not help. */
export class RejectedRowsError extends InputError {}

export class Server {
  readonly #settings: SinkSettings;
  readonly #signal: AbortSignal | undefined;
  readonly #client: ClickHouseClient;
  #knownSettings: ReadonlyMap<string, string> | undefined;
  #version: string | undefined;

  /** The client connects at the first request. */
  constructor(settings: SinkSettings, signal?: AbortSignal) {
    const { origin, pathname } = new URL(settings.url);
    this.#settings = settings;
    this.#signal = signal;
    this.#client = createClient({
      url: origin,
      // In the URL, the client would take the path of a proxy for the name of a database.
      pathname,
      username: settings.username,
      password: settings.password,
      application: 'streamjob',
      request_timeout: SILENCE_MS_MAX,
      log: { level: ClickHouseLogLevel.OFF },
    });
  }

  async supportsTokens(): Promise<boolean> {
    return (await this.#userSettings()).has(TOKEN_SETTING);
  }

  async version(): Promise<string> {
    this.#version ??= (await this.select<{ version: string }>('SELECT version() AS version'))[0]?.version;
    return this.#version ?? '';
  }

  /** Returns how many partitions of a table the user's settings let one insert touch. */
  async partitionsAllowed(): Promise<number> {
    const settings = await this.#userSettings();
    const isEnforced = settings.get(ENFORCES_PARTITIONS_SETTING) !== '0';
    return (isEnforced && Number(settings.get(PARTITIONS_SETTING))) || Infinity;
  }

  select<Row>(query: string): Promise<Row[]> {
    return this.#retry('a query', async () => {
      const result = await this.#client.query({ query, format: 'JSONEachRow', abort_signal: this.#signal });
      return result.json<Row>();
    });
  }

  /**
   * `rows` are gzipped JSON lines. Gzip's checksum keeps a truncated request from passing for a whole one.
   */
  async insert(table: TableName, rows: Uint8Array, token: string, more: InsertSettings): Promise<void> {
    const known = await this.#userSettings();
    const settings = Object.entries({ ...INSERT_SETTINGS, [TOKEN_SETTING]: token, ...more });
    const clickhouse_settings = {
      ...Object.fromEntries(settings.filter(([name]) => known.has(name))),
      wait_end_of_query: 1,
    } as const;

    await this.#retry(`an insert into ${quotedTable(table)}`, async () => {
      const { stream } = await this.#client.exec({
        query: `INSERT INTO ${quotedTable(table)} FORMAT JSONEachRow`,
        values: Readable.from([rows], { objectMode: false }),
        http_headers: { 'Content-Encoding': 'gzip' },
        clickhouse_settings,
        abort_signal: this.#signal,
      });
      // An error that comes after the status has been sent is in the body.
      const response = await text(stream);
      if (response.trim() !== '') throw new Error(response);
    });
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  /**
   * Returns the user's values of the insert settings that this server knows. A server rejects a setting that
   * it lacks.
   */
  async #userSettings(): Promise<ReadonlyMap<string, string>> {
    if (this.#knownSettings) return this.#knownSettings;
    const wanted = SETTING_NAMES.map(quotedText).join(', ');
    const rows = await this.select<{ name: string; value: string }>(
      `SELECT name, value FROM system.settings WHERE name IN (${wanted})`,
    );
    return (this.#knownSettings = new Map(rows.map(({ name, value }) => [name, value])));
  }

  #retry<Result>(what: string, request: () => Promise<Result>): Promise<Result> {
    const { url, retryForMs } = this.#settings;
    const tryOnce = async (): Promise<Result> => {
      this.#signal?.throwIfAborted();
      try {
        return await awaitResponse(`ClickHouse at ${url}`, request());
      } catch (error) {
        this.#signal?.throwIfAborted();
        throw explain(error, `ClickHouse at ${url}`, what);
      }
    };
    const options = { briefMs: BRIEF_MS, limitMs: retryForMs, startedAt: Date.now(), signal: this.#signal };
    return retrying(options, tryOnce, (error) => !(error instanceof InputError));
  }
}

function explain(error: unknown, server: string, what: string): Error {
  const reason = messageOf(error).trim().slice(0, 600);
  const code = errorCodeOf(error);
  const rejection = `${server} rejected ${what}: ${reason}`;
  if (BAD_ROWS.includes(code) || isTooManyPartitions(error)) return new RejectedRowsError(rejection);
  if (PERMANENT_CODES.has(code)) return new InputError(rejection);
  const problem = `${server} did not complete ${what}: ${reason}`;
  // An error without one of ClickHouse's codes comes from the network or from a proxy.
  return Number.isNaN(code) || OUTAGE_CODES.has(code) ? new OutageError(problem) : new Error(problem);
}

/**
 * The error is recognized by its text, since it shares its code with "Too many parts", which is transient.
 */
export function isTooManyPartitions(error: unknown): boolean {
  return messageOf(error).includes('Too many partitions');
}

/** The client finds no code in the messages of old servers. */
function errorCodeOf(error: unknown): number {
  return Number(codeOf(error) ?? /^Code: (\d+)/.exec(messageOf(error))?.[1]);
}
