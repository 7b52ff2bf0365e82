// Requests to ClickHouse's HTTP interface, each tried until it works, cannot work, or has had its time.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClickHouseLogLevel, createClient, type ClickHouseClient } from '@clickhouse/client';
import { codeOf, InputError, messageOf } from '../../support/errors.js';
import { INSERT_SETTINGS, TOKEN_SETTING } from './insert-settings.js';
import type { SinkSettings } from './options.js';
import { quotedTable, quotedText, type TableName } from './sql.js';

const SILENCE_MS_MAX = 2 * 60_000;
const DELAY_MS_FIRST = 100;
const DELAY_MS_MAX = 5_000;

/** The user, the password, a grant, or a setting that the user may not change. */
const NO_ACCESS = [164, 192, 193, 194, 195, 452, 497, 516];
const NO_SUCH_NAME = [16, 60, 81];
/** It cannot be read, or a constraint or a view turns it down. */
const BAD_VALUE = [
  6, 25, 26, 27, 38, 41, 53, 69, 70, 72, 117, 130, 131, 349, 376, 395, 467, 469, 675, 676, 691,
];
/** ClickHouse's error codes that no retry mends. It has hundreds, so an unknown one is given its chance. */
const REFUSALS = new Set([...NO_ACCESS, ...NO_SUCH_NAME, ...BAD_VALUE]);

export class Server {
  readonly #settings: SinkSettings;
  readonly #signal: AbortSignal | undefined;
  readonly #client: ClickHouseClient;
  #knownSettings: ReadonlySet<string> | undefined;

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
    return (await this.#settingNames()).has(TOKEN_SETTING);
  }

  select<Row>(query: string): Promise<Row[]> {
    return this.#retry('a query', async () => {
      const result = await this.#client.query({ query, format: 'JSONEachRow', abort_signal: this.#signal });
      return result.json<Row>();
    });
  }

  /** `rows` are JSON lines in gzip, whose checksum keeps half a request from passing for a whole one. */
  async insert(table: TableName, rows: Uint8Array, token: string): Promise<void> {
    const known = await this.#settingNames();
    const settings = Object.entries({ ...INSERT_SETTINGS, [TOKEN_SETTING]: token });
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
  async #settingNames(): Promise<ReadonlySet<string>> {
    if (this.#knownSettings) return this.#knownSettings;
    const wanted = [...Object.keys(INSERT_SETTINGS), TOKEN_SETTING].map(quotedText).join(', ');
    const rows = await this.select<{ name: string }>(
      `SELECT name FROM system.settings WHERE name IN (${wanted})`,
    );
    return (this.#knownSettings = new Set(rows.map(({ name }) => name)));
  }

  async #retry<Result>(what: string, request: () => Promise<Result>): Promise<Result> {
    const { url, retryForMs } = this.#settings;
    const deadline = Date.now() + retryForMs;
    for (let tries = 1; ; tries++) {
      this.#signal?.throwIfAborted();
      try {
        return await request();
      } catch (error) {
        this.#signal?.throwIfAborted();
        const reason = messageOf(error).trim().slice(0, 600);
        if (isRefusal(error)) throw new InputError(`ClickHouse at ${url} refused ${what}: ${reason}`);
        if (Date.now() >= deadline) {
          throw new Error(`ClickHouse at ${url} did not complete ${what} (tries: ${tries}): ${reason}`);
        }
      }
      const delayMs = Math.min(DELAY_MS_FIRST * 2 ** (tries - 1), DELAY_MS_MAX);
      await sleep(delayMs, undefined, { signal: this.#signal });
    }
  }
}

function isRefusal(error: unknown): boolean {
  const message = messageOf(error);
  // The client finds no code in the messages of old servers.
  const code = codeOf(error) ?? /^Code: (\d+)/.exec(message)?.[1];
  // This one shares its code with "Too many parts", which passes.
  return REFUSALS.has(Number(code)) || message.includes('Too many partitions');
}
