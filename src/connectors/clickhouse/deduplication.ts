// Whether an insert that is repeated under its token adds nothing, to a table and to all that its views fill.
import { InputError } from '../../support/errors.js';
import type { Server } from './server.js';
import { QUOTED_TEXT, quotedTable, quotedText, type TableName } from './sql.js';
import { readTable, type Table } from './table.js';

/**
 * Only one batch is ever in doubt, however many a checkpoint has. It takes a place in the window for each
 * partition that it touches, and ClickHouse allows 100 of those unless it is told otherwise.
 */
const WINDOW_MIN = 100;
const WINDOW_ADVISED = 10_000;
const WAY_OUT = "set guarantee: 'at-least-once'.";

export async function checkDeduplication(server: Server, name: TableName): Promise<void> {
  if (!(await server.takesTokens())) {
    const [row] = await server.select<{ version: string }>('SELECT version() AS version');
    throw new InputError(
      `clickhouseSink: ClickHouse ${row?.version} has no deduplication tokens, which exactly-once needs. ` +
        `Upgrade to 22.2 or newer, or ${WAY_OUT}`,
    );
  }

  const statements: string[] = [];
  for (const table of await tablesFilledBy(server, name)) {
    // Neither holds rows of its own.
    if (table.engine === 'Null' || table.target) continue;
    const setting = windowSetting(table);
    if ((await windowOf(server, table, setting)) >= WINDOW_MIN) continue;
    statements.push(`ALTER TABLE ${quotedTable(table)} MODIFY SETTING ${setting} = ${WINDOW_ADVISED};`);
  }
  if (statements.length === 0) return;
  throw new InputError(
    `clickhouseSink: exactly-once needs ${quotedTable(name)}, and each table that its views fill, to remember ` +
      `at least ${WINDOW_MIN} inserts. Run this, or ${WAY_OUT}\n${statements.join('\n')}`,
  );
}

async function tablesFilledBy(server: Server, first: TableName): Promise<Table[]> {
  const tables = new Map<string, Table>();
  const waiting = [first];
  for (const name of waiting) {
    if (tables.has(quotedTable(name))) continue;
    const table = await readTable(server, name);
    tables.set(quotedTable(name), table);
    waiting.push(...table.views, ...(table.target ? [table.target] : []));
  }
  return [...tables.values()];
}

function windowSetting(table: Table): string {
  if (/^(Replicated|Shared)\w*MergeTree$/.test(table.engine)) return 'replicated_deduplication_window';
  if (table.engine.endsWith('MergeTree')) return 'non_replicated_deduplication_window';
  throw new InputError(
    `clickhouseSink: the insert reaches ${quotedTable(table)}, whose engine ${table.engine} does not deduplicate. ` +
      `Use a table of the MergeTree family, or ${WAY_OUT}`,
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
