// The calls of Iceberg's REST protocol that appending needs.
import { z } from 'zod';
import type { HttpResponse } from '../../../network/http-client.js';
import { InputError } from '../../../support/errors.js';
import { isTransient } from '../../../support/retry/http.js';
import type { IcebergCatalogOptions } from '../options.js';
import type { PartitionFieldJson } from '../table/metadata.js';
import { Table } from '../table/table.js';
import { jsonOf, PATIENCE, RestClient, type Caller, type Patience } from './rest-client.js';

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
      /** After a `conflict` or a refusal the table is unchanged. An `unknown` commit may land, even later. */
      readonly kind: 'conflict' | 'refused' | 'unknown';
      readonly error: Error;
      readonly retryAfterMs?: number;
    };

interface Routes {
  /** Ends in the catalog's prefix, if it has one. */
  readonly root: string;
  /** Between the levels of a namespace, encoded for a URL. */
  readonly separator: string;
}

const SETTINGS = z.object({
  uri: z.string().optional(),
  prefix: z.string().optional(),
  'namespace-separator': z.string().optional(),
});
const CONFIG_FIELDS = ['defaults', 'overrides', 'endpoints', 'idempotency-key-lifetime'];
/** Catalogs leave out what is empty. An answer with other fields alone is from another API, such as Nessie's own. */
const CONFIG = z
  .looseObject({ defaults: SETTINGS.optional(), overrides: SETTINGS.optional() })
  .refine((config) => Object.keys(config).length === 0 || CONFIG_FIELDS.some((name) => name in config));

/** Opens no connection until it is used. */
export class Catalog {
  readonly #options: IcebergCatalogOptions;
  readonly #client: RestClient;
  #routes: Routes | undefined;

  constructor(options: IcebergCatalogOptions, caller: Caller = {}, patience: Patience = PATIENCE) {
    this.#options = options;
    this.#client = new RestClient(options, patience, caller);
  }

  /** With `refs`, the catalog may leave out the history, which can be long. */
  async load(name: string, snapshots: 'refs' | 'all' = 'refs'): Promise<Table | undefined> {
    const answer = await this.#client.send(`${await this.#tableUrl(name)}?snapshots=${snapshots}`);
    if (answer.status === 404) return undefined;
    if (answer.status !== 200) throw this.#client.failure(`load the table ${name}`, answer);
    return new Table(name, jsonOf(answer));
  }

  /** Every subtask tries this at once, so it is no error if another has won. */
  async create(name: string, request: TableRequest): Promise<Table> {
    const { namespace, table } = splitName(name);
    const url = await this.#tablesUrl(namespace);
    let answer = await this.#client.send(url, { name: table, ...request });
    if (answer.status === 404) {
      await this.#createNamespace(namespace);
      answer = await this.#client.send(url, { name: table, ...request });
    }
    const created = isSuccess(answer) || answer.status === 409 ? await this.load(name) : undefined;
    if (!created) throw this.#client.failure(`create the table ${name}`, answer);
    return created;
  }

  /** Sent once. The caller finds out from the table what became of it. */
  async commit(name: string, change: TableChange): Promise<CommitOutcome> {
    const { namespace, table } = splitName(name);
    const body = { identifier: { namespace, name: table }, ...change };
    const answer = await this.#client.sendOnce(await this.#tableUrl(name), body);
    if (isSuccess(answer)) return { kind: 'committed' };
    const error = this.#client.failure(`commit to the table ${name}`, answer);
    return { kind: kindOfFailure(answer), error, retryAfterMs: answer.retryAfterMs };
  }

  async #createNamespace(levels: readonly string[]): Promise<void> {
    const { root } = await this.#configured();
    const request = { namespace: levels, properties: {} };
    let answer = await this.#client.send(`${root}/namespaces`, request);
    if (answer.status === 404 && levels.length > 1) {
      await this.#createNamespace(levels.slice(0, -1));
      answer = await this.#client.send(`${root}/namespaces`, request);
    }
    if (!isSuccess(answer) && answer.status !== 409)
      throw this.#client.failure(`create the namespace ${levels.join('.')}`, answer);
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
    const answer = await this.#client.send(`${trimSlashes(uri)}/v1/config${query}`);
    const advice = `Check the catalog's "warehouse", and that its "uri" ends just before /v1.`;
    if (answer.status !== 200) throw this.#client.failure("read the catalog's configuration", answer, advice);
    const config = CONFIG.safeParse(jsonOf(answer)).data;
    if (!config)
      throw new InputError(`icebergSink: ${uri} does not answer as an Iceberg REST catalog. ${advice}`);

    const settings = { ...config.defaults, uri, ...config.overrides };
    const root = trimSlashes(`${trimSlashes(settings.uri || uri)}/v1/${trimSlashes(settings.prefix ?? '')}`);
    return (this.#routes = { root, separator: settings['namespace-separator'] ?? '%1F' });
  }
}

/** Status 202 is no success, as it leaves open whether the change was made. */
function isSuccess({ status }: HttpResponse): boolean {
  return status === 200 || status === 201 || status === 204;
}

function kindOfFailure(answer: HttpResponse): 'conflict' | 'refused' | 'unknown' {
  if (answer.status === 409) return 'conflict';
  return isTransient(answer) || answer.status === 202 ? 'unknown' : 'refused';
}

function splitName(name: string): { namespace: string[]; table: string } {
  const dot = name.lastIndexOf('.');
  return { namespace: name.slice(0, dot).split('.'), table: name.slice(dot + 1) };
}

function trimSlashes(text: string): string {
  return text.replace(/^\/+|\/+$/g, '');
}
