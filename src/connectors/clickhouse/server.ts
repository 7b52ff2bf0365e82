// Requests to ClickHouse's HTTP interface, each tried until it works, cannot work, or has had its time.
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
/** The default of `retryFor` for an error that is not known to be an outage. */
const BRIEF_MS = 2 * 60_000;

/** The user, the password, a grant, or a setting that the user may not change. */
const NO_ACCESS = [164, 192, 193, 194, 195, 452, 497, 516];
const NO_SUCH_TABLE = [60, 81];
/** A row cannot be read or has no column, or a constraint or a view turns it down. */
const BAD_ROWS = [
  6, 16, 25, 26, 27, 36, 38, 41, 53, 69, 70, 72, 117, 128, 130, 131, 153, 190, 321, 349, 376, 395, 407, 467,
  469, 675, 676, 691,
];
/** ClickHouse's error codes that no retry mends. It has hundreds, so an unknown one is given its chance. */
const REFUSALS = new Set([...NO_ACCESS, ...NO_SUCH_TABLE, ...BAD_ROWS]);
/** The server is overloaded, out of room or shutting down, or it lacks Keeper, its replicas or its object store. */
const OUTAGES = new Set([
  159, 201, 202, 203, 209, 210, 225, 236, 241, 242, 243, 252, 279, 285, 286, 319, 394, 439, 499, 574, 745,
  999,
]);

/** The rows of a batch are the cause, so sending them again does not help. */
export class RefusedRowsError extends InputError {}

export class Server {
  readonly #settings: SinkSettings;
  readonly #signal: AbortSignal | undefined;
  readonly #client: ClickHouseClient;
  #knownSettings: ReadonlyMap<string, string> | undefined;
  #version: string | undefined;

  /** It connects at the first request. */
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

  async takesTokens(): Promise<boolean> {
    return (await this.#userSettings()).has(TOKEN_SETTING);
  }

  async version(): Promise<string> {
    this.#version ??= (await this.select<{ version: string }>('SELECT version() AS version'))[0]?.version;
    return this.#version ?? '';
  }

  /** How many partitions of a table the user's settings let one insert touch. */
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

  /** `rows` are JSON lines in gzip, whose checksum keeps half a request from passing for a whole one. */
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
      const answer = await text(stream);
      if (answer.trim() !== '') throw new Error(answer);
    });
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  /** A server refuses a setting that its version lacks. */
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
  const refusal = `${server} refused ${what}: ${reason}`;
  if (BAD_ROWS.includes(code) || isTooManyPartitions(error)) return new RefusedRowsError(refusal);
  if (REFUSALS.has(code)) return new InputError(refusal);
  const problem = `${server} did not complete ${what}: ${reason}`;
  // An error without one of ClickHouse's codes comes from the network or from a proxy.
  return Number.isNaN(code) || OUTAGES.has(code) ? new OutageError(problem) : new Error(problem);
}

/** This error shares its code with "Too many parts", which passes. */
export function isTooManyPartitions(error: unknown): boolean {
  return messageOf(error).includes('Too many partitions');
}

/** The client finds no code in the messages of old servers. */
function errorCodeOf(error: unknown): number {
  return Number(codeOf(error) ?? /^Code: (\d+)/.exec(messageOf(error))?.[1]);
}
