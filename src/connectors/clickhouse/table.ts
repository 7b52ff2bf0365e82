// Reads a table's description from the server's system tables.
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import type { Server } from './server.js';
import { QUOTED_NAME, quotedTable, quotedText, unquoted, type TableName } from './sql.js';

export interface Column {
  readonly name: string;
  readonly type: string;
  /** `kind` is `DEFAULT`, `MATERIALIZED` or the like, and is empty for an ordinary column. */
  readonly kind: string;
}

export interface Table extends TableName {
  /** `uuid` differs for each table that is created, except in a database with the engine Ordinary. */
  readonly uuid: string;
  readonly engine: string;
  readonly isPartitioned: boolean;
  /** `definition` is the engine with its keys and settings. */
  readonly definition: string;
  /** `views` are the materialized views that read the table. */
  readonly views: readonly TableName[];
  /** For a materialized view, `target` is the table that holds its rows. */
  readonly target: TableName | undefined;
}

interface TableRow {
  readonly engine: string;
  readonly engine_full: string;
  readonly uuid: string;
  readonly partition_key: string;
  readonly create_table_query: string;
  readonly dependencies_database: readonly string[];
  readonly dependencies_table: readonly string[];
  /** Only recent versions of ClickHouse have these two columns. */
  readonly target_database?: string;
  readonly target_table?: string;
}

const NAME = String.raw`(\w+|${QUOTED_NAME})`;
const VIEW_WITH_TARGET = new RegExp(
  String.raw`^CREATE MATERIALIZED VIEW ${NAME}\.${NAME} TO ${NAME}\.${NAME}`,
);
const NO_UUID = '00000000-0000-0000-0000-000000000000';

export class MissingTableError extends InputError {}

export async function readColumns(server: Server, name: TableName): Promise<Column[]> {
  const columns = await server.select<Column>(
    'SELECT name, type, default_kind AS kind FROM system.columns ' +
      `WHERE database = ${quotedText(name.database)} AND table = ${quotedText(name.table)}`,
  );
  if (columns.length === 0) throw await missingTable(server, name);
  return columns;
}

export async function readTable(server: Server, name: TableName): Promise<Table> {
  const { database, table } = name;
  const [row] = await server.select<TableRow>(
    'SELECT engine, engine_full, uuid, partition_key, create_table_query, dependencies_database, dependencies_table, ' +
      "COLUMNS('^target_(database|table)$') " +
      `FROM system.tables WHERE database = ${quotedText(database)} AND name = ${quotedText(table)}`,
  );
  if (!row) throw await missingTable(server, name);
  const views = row.dependencies_table.map((view, index) => ({
    database: row.dependencies_database[index] ?? database,
    table: view,
  }));
  const target = row.engine === 'MaterializedView' ? targetOf(name, row) : undefined;
  const { uuid, engine, engine_full: definition } = row;
  return {
    database,
    table,
    uuid,
    engine,
    isPartitioned: row.partition_key !== '',
    definition,
    views,
    target,
  };
}

function targetOf(view: TableName, row: TableRow): TableName {
  if (row.target_database && row.target_table)
    return { database: row.target_database, table: row.target_table };
  const { create_table_query: statement, uuid } = row;
  const [database, table] = VIEW_WITH_TARGET.exec(statement)?.slice(3) ?? [];
  if (database && table) return { database: unquoted(database), table: unquoted(table) };
  return { database: view.database, table: uuid === NO_UUID ? `.inner.${view.table}` : `.inner_id.${uuid}` };
}

async function missingTable(server: Server, name: TableName): Promise<InputError> {
  const others = await server.select<{ name: string }>(
    `SELECT name FROM system.tables WHERE database = ${quotedText(name.database)} LIMIT 1000`,
  );
  const closest = closestName(
    name.table,
    others.map((other) => other.name),
  );
  const advice = closest
    ? `Did you mean "${closest}"?`
    : 'Create it or grant SHOW on it, and see that the database is named in "database" and not in "table".';
  return new MissingTableError(`clickhouseSink: the user sees no table ${quotedTable(name)}. ${advice}`);
}
