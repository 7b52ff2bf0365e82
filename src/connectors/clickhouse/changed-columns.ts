// A table can be altered or recreated after a batch's values were checked. ClickHouse would silently wrap the
// values that do not fit the new types, so they are checked again.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { messageOf } from '../../support/errors.js';
import { RowEncoder, type ColumnTypes } from './row-encoder.js';
import { RejectedRowsError } from './server.js';
import { quotedTable, type TableName } from './sql.js';
import type { Column } from './table.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/g;

export async function checkChangedColumns(
  batch: TableName & { readonly types: ColumnTypes },
  rows: Uint8Array,
  columns: readonly Column[],
  warn: (message: string) => void,
): Promise<void> {
  const changed = columns.filter(
    ({ name, type }) => Object.hasOwn(batch.types, name) && batch.types[name] !== type,
  );
  if (changed.length === 0) return;
  const change = changed
    .map(({ name, type }) => `${name} has changed from ${batch.types[name]} to ${type}`)
    .join(', and ');
  const encoder = new RowEncoder({ ...batch, unknownFields: 'ignore' }, changed, warn);
  const lines = (await promisify(gunzip)(rows)).toString().split('\n');
  try {
    for (const line of lines) if (line !== '') encoder.encode(JSON.parse(withLongNumbersQuoted(line)));
  } catch (error) {
    const reason = error instanceof SyntaxError ? 'They cannot be read back.' : messageOf(error);
    throw new RejectedRowsError(
      `In ${quotedTable(batch)}, ${change} since the rows were checked against it. ${reason}`,
    );
  }
  warn(
    `clickhouseSink: in ${quotedTable(batch)}, ${change}. Values are checked against both until the job is restarted.`,
  );
}

/** A number with more digits than JavaScript's is put in quotes, as integers and decimals also take text. */
function withLongNumbersQuoted(line: string): string {
  return line.replace(STRING_OR_NUMBER, (token) => {
    if (token.length < 16 || token.startsWith('"') || token.includes('e')) return token;
    const number = Number(token);
    return String(number) === token && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? token : `"${token}"`;
  });
}
