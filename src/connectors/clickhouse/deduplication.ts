// Checks that an insert which is repeated with its token adds nothing to a table, or to any table that its
// views fill.
import { InputError } from '../../support/errors.js';
import type { Server } from './server.js';
import { QUOTED_TEXT, quotedTable, quotedText, type TableName } from './sql.js';
import { readTable, type Table } from './table.js';

/**
 * Only one batch is ever in doubt, however many a checkpoint has. That batch takes one entry of a table's
 * window for each partition that it touches, times the number of views that fill the table.
 */
const WINDOW_MIN = 100;
const WINDOW_ADVISED = 10_000;
const ALTERNATIVE = "set guarantee: 'at-least-once'.";

/**
 * A `Destination` stores the rows of an insert, once for each of the `paths` by which the insert reaches it.
 */
interface Destination {
  readonly table: Table;
  readonly paths: number;
}

/**
 * A `PartitionLimit` applies if ClickHouse would allow an insert more partitions than a window can remember.
 */
export interface PartitionLimit {
  readonly partitionsMax: number;
  /** `explanation` says why, and ends with the statements that lift the limit. */
  readonly explanation: string;
}

/** Throws if a repeated insert would add rows, or if a first one would lose some. */
export async function checkDeduplication(
  server: Server,
  name: TableName,
): Promise<PartitionLimit | undefined> {
  if (!(await server.supportsTokens())) {
    throw new InputError(
      `clickhouseSink: ClickHouse ${await server.version()} has no deduplication tokens, which exactly-once needs. ` +
        `Upgrade to 22.2 or newer, or ${ALTERNATIVE}`,
    );
  }
  const destinations = await destinationsOf(server, name);
  const shared = destinations.find(({ paths }) => paths > 1);
  if (shared && (await sharesTokenAmongViews(server))) {
    throw new InputError(
      `clickhouseSink: ${shared.paths} materialized views lead from ${quotedTable(name)} to ${quotedTable(shared.table)}. ` +
        `ClickHouse ${await server.version()} takes the rows of one for a repeat of the other's, and drops them. ` +
        `Upgrade to 24.7 or newer, give each view a table of its own, or ${ALTERNATIVE}`,
    );
  }
  return checkWindows(server, name, destinations);
}

/**
 * Returns whether a token would make the server drop the rows of all but one of the views that fill the same
 * table.
 */
export async function losesRowsUnderToken(server: Server, name: TableName): Promise<boolean> {
  if (!(await server.supportsTokens()) || !(await sharesTokenAmongViews(server))) return false;
  try {
    return (await destinationsOf(server, name)).some(({ paths }) => paths > 1);
  } catch (error) {
    // A user that may only insert does not see the views.
    if (error instanceof InputError) return true;
    throw error;
  }
}

/** Before 24.7, all views of a table pass the insert's token on unchanged. */
async function sharesTokenAmongViews(server: Server): Promise<boolean> {
  const [year = 0, month = 0] = (await server.version()).split('.').map(Number);
  return year < 24 || (year === 24 && month < 7);
}

async function checkWindows(
  server: Server,
  name: TableName,
  destinations: readonly Destination[],
): Promise<PartitionLimit | undefined> {
  const allowed = await server.partitionsAllowed();
  const tooSmall: string[] = [];
  const limiting: string[] = [];
  let partitionsMax = Infinity;
  for (const { table, paths } of destinations) {
    const setting = windowSetting(table);
    const window = await windowOf(server, table, setting);
    const needed = paths * (table.isPartitioned ? allowed : 1);
    const advised = Math.max(WINDOW_ADVISED, Number.isFinite(needed) ? needed : 10 * window);
    const statement = `ALTER TABLE ${quotedTable(table)} MODIFY SETTING ${setting} = ${advised};`;
    if (window < Math.max(WINDOW_MIN, paths)) tooSmall.push(statement);
    if (window >= needed) continue;
    limiting.push(statement);
    partitionsMax = Math.min(partitionsMax, Math.floor(window / paths));
  }
  if (tooSmall.length > 0) {
    throw new InputError(
      `clickhouseSink: exactly-once needs ${quotedTable(name)}, and each table that its views fill, to remember ` +
        `at least ${WINDOW_MIN} inserts. Run this, or ${ALTERNATIVE}\n${tooSmall.join('\n')}`,
    );
  }
  if (limiting.length === 0) return undefined;
  const explanation =
    `clickhouseSink: an insert into ${quotedTable(name)} may touch only ${partitionsMax} partitions of a table, ` +
    'and the job fails at one that touches more. Each partition takes a place in the deduplication window for ' +
    `each view that fills the table, and what overruns the window would be repeated. Run this:\n${limiting.join('\n')}`;
  return { partitionsMax, explanation };
}

async function destinationsOf(server: Server, first: TableName): Promise<Destination[]> {
  const reached = new Map<string, Destination>();
  async function visit(name: TableName, above: readonly string[]): Promise<void> {
    const id = quotedTable(name);
    if (above.includes(id)) return;
    const { table, paths } = reached.get(id) ?? { table: await readTable(server, name), paths: 0 };
    reached.set(id, { table, paths: paths + 1 });
    for (const next of [...table.views, ...(table.target ? [table.target] : [])])
      await visit(next, [...above, id]);
  }
  await visit(first, []);
  // Neither a Null table nor a view holds rows of its own.
  return [...reached.values()].filter(({ table }) => table.engine !== 'Null' && !table.target);
}

function windowSetting(table: Table): string {
  if (/^(Replicated|Shared)\w*MergeTree$/.test(table.engine)) return 'replicated_deduplication_window';
  if (table.engine.endsWith('MergeTree')) return 'non_replicated_deduplication_window';
  throw new InputError(
    `clickhouseSink: the insert reaches ${quotedTable(table)}, whose engine ${table.engine} does not deduplicate. ` +
      `Use a table of the MergeTree family, or ${ALTERNATIVE}`,
  );
}

async function windowOf(server: Server, { definition }: Table, setting: string): Promise<number> {
  const own = new RegExp(String.raw` SETTINGS (?:\w+ = (?:${QUOTED_TEXT}|[^'])*?, )?${setting} = '?(\d+)`);
  const value = own.exec(definition)?.[1];
  if (value !== undefined) return Number(value);
  const [byDefault] = await server.select<{ value: string }>(
    `SELECT value FROM system.merge_tree_settings WHERE name = ${quotedText(setting)}`,
  );
  return Number(byDefault?.value ?? 0);
}
