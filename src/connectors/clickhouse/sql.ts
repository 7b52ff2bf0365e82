// Quotes and unquotes names and text for SQL statements.

export interface TableName {
  readonly database: string;
  readonly table: string;
}

/** This pattern matches text in single quotes, as ClickHouse prints it. */
export const QUOTED_TEXT = String.raw`'(?:[^'\\]|\\.)*'`;

/** This pattern matches a name in backquotes, as ClickHouse prints it. */
export const QUOTED_NAME = String.raw`\x60(?:[^\x60\\]|\\.)*\x60`;

const ESCAPED: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };

export function quotedTable({ database, table }: TableName): string {
  return `${quotedName(database)}.${quotedName(table)}`;
}

export function quotedText(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}

/** Unquotes a name or text as ClickHouse prints it, with or without quotes. */
export function unquoted(printed: string): string {
  if (!/^['`]/.test(printed)) return printed;
  return printed.slice(1, -1).replace(/\\(.)/gs, (_, character: string) => ESCAPED[character] ?? character);
}

function quotedName(name: string): string {
  return `\`${name.replace(/[`\\]/g, '\\$&')}\``;
}
