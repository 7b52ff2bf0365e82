// The client of an Iceberg REST catalog, with the requests that appending needs. Every request but a commit
// is idempotent, and is retried.
import { z } from 'zod';
import type { HttpResponse } from '../../../network/http-client.js';
import { InputError } from '../../../support/errors.js';
import { isTransient } from '../../../support/retry/http.js';
import type { IcebergCatalogOptions } from '../options.js';
import type { PartitionFieldJson } from '../table/metadata.js';
import { Table } from '../table/table.js';
import { jsonOf, TIMEOUTS, RestClient, type Caller, type Timeouts } from './rest-client.js';

export interface TableRequest {
  readonly schema: object;
  readonly 'partition-spec': { readonly 'spec-id': number; readonly fields: readonly PartitionFieldJson[] };
  readonly properties: Readonly<Record<string, string>>;
}

export interface TableChange {
  readonly requirements: readonly object[];
  readonly updates: readonly object[];
}

export type CommitOutcome =
  | { readonly kind: 'committed' }
  | {
      /**
       * After `conflict` or `rejected`, the table is unchanged. An `unknown` commit may be applied, even
       * later.
       */
      readonly kind: 'conflict' | 'rejected' | 'unknown';
      readonly error: Error;
      readonly retryAfterMs?: number;
    };

interface Routes {
  /** `root` is the base URL, which ends in the catalog's prefix if it has one. */
  readonly root: string;
  /** `separator` stands between the levels of a namespace, and is URL-encoded. */
  readonly separator: string;
}

const SETTINGS = z.object({
  uri: z.string().optional(),
  prefix: z.string().optional(),
  'namespace-separator': z.string().optional(),
});
const CONFIG_FIELDS = ['defaults', 'overrides', 'endpoints', 'idempotency-key-lifetime'];
/**
 * Catalogs omit empty fields. A response that has only other fields is from another API, such as Nessie's
 * own.
 */
const CONFIG = z
  .looseObject({ defaults: SETTINGS.optional(), overrides: SETTINGS.optional() })
  .refine((config) => Object.keys(config).length === 0 || CONFIG_FIELDS.some((name) => name in config));

/** A `Catalog` opens no connection until its first request. */
export class Catalog {
  readonly #options: IcebergCatalogOptions;
  readonly #client: RestClient;
  #routes: Routes | undefined;

  constructor(options: IcebergCatalogOptions, caller: Caller = {}, timeouts: Timeouts = TIMEOUTS) {
    this.#options = options;
    this.#client = new RestClient(options, timeouts, caller);
  }

  /**
   * Loads a table, or returns undefined if it does not exist. With `refs`, the catalog may omit the history.
   */
  async load(name: string, snapshots: 'refs' | 'all' = 'refs'): Promise<Table | undefined> {
    const response = await this.#client.send(`${await this.#tableUrl(name)}?snapshots=${snapshots}`);
    if (response.status === 404) return undefined;
    if (response.status !== 200) throw this.#client.failure(`load the table ${name}`, response);
    return new Table(name, jsonOf(response));
  }

  /** Creates a table. All subtasks do this at once, so it is not an error if the table exists. */
  async create(name: string, request: TableRequest): Promise<Table> {
    const { namespace, table } = splitName(name);
    const url = await this.#tablesUrl(namespace);
    let response = await this.#client.send(url, { name: table, ...request });
    if (response.status === 404) {
      await this.#createNamespace(namespace);
      response = await this.#client.send(url, { name: table, ...request });
    }
    const created = isSuccess(response) || response.status === 409 ? await this.load(name) : undefined;
    if (!created) throw this.#client.failure(`create the table ${name}`, response);
    return created;
  }

  /** Sends a commit without retrying it. The caller reloads the table to learn an unknown outcome. */
  async commit(name: string, change: TableChange): Promise<CommitOutcome> {
    const { namespace, table } = splitName(name);
    const body = { identifier: { namespace, name: table }, ...change };
    const response = await this.#client.sendOnce(await this.#tableUrl(name), body);
    if (isSuccess(response)) return { kind: 'committed' };
    const error = this.#client.failure(`commit to the table ${name}`, response);
    return { kind: kindOfFailure(response), error, retryAfterMs: response.retryAfterMs };
  }

  async #createNamespace(levels: readonly string[]): Promise<void> {
    const { root } = await this.#configured();
    const request = { namespace: levels, properties: {} };
    let response = await this.#client.send(`${root}/namespaces`, request);
    if (response.status === 404 && levels.length > 1) {
      await this.#createNamespace(levels.slice(0, -1));
      response = await this.#client.send(`${root}/namespaces`, request);
    }
    if (!isSuccess(response) && response.status !== 409)
      throw this.#client.failure(`create the namespace ${levels.join('.')}`, response);
  }

  async #tableUrl(name: string): Promise<string> {
    const { namespace, table } = splitName(name);
    return `${await this.#tablesUrl(namespace)}/${encodeURIComponent(table)}`;
  }

  async #tablesUrl(namespace: readonly string[]): Promise<string> {
    const { root, separator } = await this.#configured();
    return `${root}/namespaces/${namespace.map(encodeURIComponent).join(separator)}/tables`;
  }

  async #configured(): Promise<Routes> {
    if (this.#routes) return this.#routes;
    const { uri, warehouse } = this.#options;
    const query = warehouse === undefined ? '' : `?warehouse=${encodeURIComponent(warehouse)}`;
    const response = await this.#client.send(`${trimSlashes(uri)}/v1/config${query}`);
    const advice = `Check the catalog's "warehouse", and that its "uri" ends just before /v1.`;
    if (response.status !== 200)
      throw this.#client.failure("read the catalog's configuration", response, advice);
    const config = CONFIG.safeParse(jsonOf(response)).data;
    if (!config)
      throw new InputError(`icebergSink: ${uri} does not respond as an Iceberg REST catalog. ${advice}`);

    const settings = { ...config.defaults, uri, ...config.overrides };
    const root = trimSlashes(`${trimSlashes(settings.uri || uri)}/v1/${trimSlashes(settings.prefix ?? '')}`);
    return (this.#routes = { root, separator: settings['namespace-separator'] ?? '%1F' });
  }
}

/** Status 202 does not count as success, since it leaves open whether the change was applied. */
function isSuccess({ status }: HttpResponse): boolean {
  return status === 200 || status === 201 || status === 204;
}

function kindOfFailure(response: HttpResponse): 'conflict' | 'rejected' | 'unknown' {
  if (response.status === 409) return 'conflict';
  return isTransient(response) || response.status === 202 ? 'unknown' : 'rejected';
}

function splitName(name: string): { namespace: string[]; table: string } {
  const dot = name.lastIndexOf('.');
  return { namespace: name.slice(0, dot).split('.'), table: name.slice(dot + 1) };
}

function trimSlashes(text: string): string {
  return text.replace(/^\/+|\/+$/g, '');
}
