import { InputError } from '../../support/errors.js';
import { checkOptions, optional, someText, type OptionRule } from '../options.js';
import { parseColumns, type Columns } from '../parquet/columns.js';
import type { TableRequest } from './catalog/catalog.js';
import { parsePartitionBy } from './table/partition-by.js';
import { schemaToJson } from './table/schema-json.js';

/**
 * How to reach an Iceberg REST catalog.
 *
 * @example
 * const catalog: IcebergCatalogOptions = { uri: 'https://lake.example/catalog', warehouse: 'main', token };
 */
export interface IcebergCatalogOptions {
  /** What comes before `/v1/`. */
  readonly uri: string;
  /** Chooses among the warehouses of a catalog that has several. */
  readonly warehouse?: string;
  /** A bearer token, which is sent as it is. */
  readonly token?: string;
  /** `clientId:clientSecret`, which is exchanged for tokens by OAuth2. */
  readonly credential?: string;
  /** With `credential`: where to get tokens. By default, the catalog's `/v1/oauth/tokens`. */
  readonly tokenUri?: string;
  /** With `credential`. By default, `catalog`. */
  readonly scope?: string;
}

/**
 * A table for `icebergSink` to create.
 *
 * @example
 * const orders: IcebergTableDefinition = { columns: { id: 'long', at: 'timestamptz' }, partitionBy: ['day(at)'] };
 */
export interface IcebergTableDefinition {
  readonly columns: Columns;
  /** Each is a column, or `year(c)`, `month(c)`, `day(c)`, `hour(c)`, `bucket(N, c)` or `truncate(N, c)`. */
  readonly partitionBy?: readonly string[];
  /** Iceberg's table properties. */
  readonly properties?: Readonly<Record<string, string>>;
}

/**
 * Where `icebergSink` writes.
 *
 * @example
 * const options: IcebergSinkOptions = { catalog: { uri: 'http://localhost:8181' }, table: 'shop.orders' };
 */
export interface IcebergSinkOptions {
  readonly catalog: IcebergCatalogOptions;
  /** `namespace.table`, where the namespace may have several levels. */
  readonly table: string;
  /** Creates the table and its namespace. A table that exists keeps its own columns and partitions. */
  readonly createIfMissing?: IcebergTableDefinition;
}

const AN_OBJECT: OptionRule = {
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
};
const A_URL: OptionRule = {
  expected: 'a URL with no query, such as https://lake.example/catalog',
  accepts: (value) => typeof value === 'string' && /^https?:\/\/[^?#]+$/i.test(value) && URL.canParse(value),
};
/** For what has a check of its own, which never shows the value. */
const CHECKED_ELSEWHERE: OptionRule = { expected: 'anything', accepts: () => true };

/**
 * Gives the request that creates the table, if that is asked for.
 *
 * @internal
 */
export function checkSinkOptions(options: IcebergSinkOptions): TableRequest | undefined {
  checkOptions('icebergSink', options, {
    catalog: CHECKED_ELSEWHERE,
    table: {
      expected: "a namespace and a name, such as 'shop.orders'",
      accepts: (value) => typeof value === 'string' && /^[^.]+(\.[^.]+)+$/.test(value),
    },
    createIfMissing: optional({ ...AN_OBJECT, expected: '{ columns, partitionBy?, properties? }' }),
  });
  checkCatalog(options.catalog);
  return options.createIfMissing && tableRequest(options.createIfMissing);
}

function checkCatalog(catalog: IcebergCatalogOptions): void {
  const owner = 'icebergSink: catalog';
  if (!AN_OBJECT.accepts(catalog))
    throw new InputError(`${owner} must be an object such as { uri: 'http://localhost:8181' }.`);
  for (const name of ['uri', 'tokenUri'] as const) {
    if (/^[^?#]*\/\/[^/]*@/.test(String(catalog[name])))
      throw new InputError(
        `${owner}: "${name}" must not hold a user or password. Give "credential" or "token".`,
      );
  }
  checkOptions(owner, catalog, {
    uri: A_URL,
    warehouse: optional(someText('the name or location of a warehouse')),
    token: CHECKED_ELSEWHERE,
    credential: CHECKED_ELSEWHERE,
    tokenUri: optional(A_URL),
    scope: optional(someText('an OAuth2 scope')),
  });
  for (const name of ['token', 'credential'] as const) {
    const secret: unknown = catalog[name];
    if (secret !== undefined && (typeof secret !== 'string' || !/^[!-~]+$/.test(secret)))
      throw new InputError(
        `${owner}: "${name}" must be ASCII text, not empty and with no space or line break.`,
      );
  }
  if (catalog.token !== undefined && catalog.credential !== undefined)
    throw new InputError(`${owner} has both "token" and "credential". Remove one.`);
  const stray = (['tokenUri', 'scope'] as const).find((name) => catalog[name] !== undefined);
  if (stray && catalog.credential === undefined)
    throw new InputError(`${owner}: "${stray}" is only for use with "credential". Remove it.`);
}

function tableRequest(definition: IcebergTableDefinition): TableRequest {
  const owner = 'icebergSink: createIfMissing';
  checkOptions(owner, definition, {
    columns: CHECKED_ELSEWHERE,
    partitionBy: optional({
      expected: "an array such as ['day(time)', 'bucket(16, id)']",
      accepts: (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
    }),
    properties: optional({
      expected: 'an object of strings',
      accepts: (value) =>
        AN_OBJECT.accepts(value) && Object.values(value as object).every((item) => typeof item === 'string'),
    }),
  });
  const { columns, partitionBy = [], properties = {} } = definition;
  if ((properties['format-version'] ?? '2') !== '2')
    throw new InputError(`${owner}.properties: "format-version" must be '2', the only one that is written.`);

  const fields = parseColumns(columns, `${owner}.columns`);
  return {
    schema: schemaToJson(fields),
    'partition-spec': { 'spec-id': 0, fields: parsePartitionBy(partitionBy, fields, `${owner}.partitionBy`) },
    properties: { ...properties, 'format-version': '2' },
  };
}
