import { InputError } from '../../support/errors.js';
import { checkOptions, optional, someText, type OptionRule } from '../options.js';
import { parseColumns, type Columns } from '../parquet/columns.js';
import type { TableRequest } from './catalog/catalog.js';
import { parsePartitionBy } from './table/partition-by.js';
import { schemaToJson } from './table/schema-json.js';

/**
 * The address of an Iceberg REST catalog, and how to authenticate with it. SigV4 is not supported.
 *
 * @example
 * const catalog: IcebergCatalogOptions = { uri: 'https://lake.example/catalog', warehouse: 'main', token };
 */
export interface IcebergCatalogOptions {
  /** The catalog's URL, up to but not including `/v1/`. It must not hold a user, a password or a query. */
  readonly uri: string;
  /**
   * The name or location of the warehouse, for a catalog that has several. By default, the catalog chooses.
   */
  readonly warehouse?: string;
  /** A bearer token, which is sent as it is and never renewed. It cannot be combined with `credential`. */
  readonly token?: string;
  /**
   * OAuth2 client credentials as `clientId:clientSecret`. The sink exchanges them for tokens, and renews
   * those.
   */
  readonly credential?: string;
  /**
   * The URL at which `credential` is exchanged for tokens. The default is the catalog's `/v1/oauth/tokens`.
   */
  readonly tokenUri?: string;
  /** The OAuth2 scope that is requested with `credential`. The default is `catalog`. */
  readonly scope?: string;
}

/**
 * A table for `icebergSink` to create.
 *
 * @example
 * const orders: IcebergTableDefinition = { columns: { id: 'long', at: 'timestamptz' }, partitionBy: ['day(at)'] };
 */
export interface IcebergTableDefinition {
  /** The table's columns, by the name of the record's field. */
  readonly columns: Columns;
  /**
   * The partition fields. Each is a column, or one of `year(c)`, `month(c)`, `day(c)`, `hour(c)`, `bucket(N,
   * c)` and `truncate(N, c)`. By default, the table is not partitioned.
   */
  readonly partitionBy?: readonly string[];
  /** Iceberg table properties, such as `write.target-file-size-bytes`. `format-version` can only be `'2'`. */
  readonly properties?: Readonly<Record<string, string>>;
}

/**
 * The options of `icebergSink`.
 *
 * @example
 * const options: IcebergSinkOptions = { catalog: { uri: 'http://localhost:8181' }, table: 'shop.orders' };
 */
export interface IcebergSinkOptions {
  /** The REST catalog that holds the table. */
  readonly catalog: IcebergCatalogOptions;
  /** The table's name as `namespace.table`. The namespace may have several levels. */
  readonly table: string;
  /**
   * Creates the table and its namespace if they do not exist. An existing table keeps its own columns and
   * partitions. By default, a missing table fails the job.
   */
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
/** This rule is for options that have a check of their own, which never shows the value. */
const CHECKED_SEPARATELY: OptionRule = { expected: 'anything', accepts: () => true };

/**
 * Validates the options, and returns the request that creates the table if `createIfMissing` is set.
 *
 * @internal
 */
export function checkSinkOptions(options: IcebergSinkOptions): TableRequest | undefined {
  checkOptions('icebergSink', options, {
    catalog: CHECKED_SEPARATELY,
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
    token: CHECKED_SEPARATELY,
    credential: CHECKED_SEPARATELY,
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
  const unexpected = (['tokenUri', 'scope'] as const).find((name) => catalog[name] !== undefined);
  if (unexpected && catalog.credential === undefined)
    throw new InputError(`${owner}: "${unexpected}" is only for use with "credential". Remove it.`);
}

function tableRequest(definition: IcebergTableDefinition): TableRequest {
  const owner = 'icebergSink: createIfMissing';
  checkOptions(owner, definition, {
    columns: CHECKED_SEPARATELY,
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
