import { show } from '../../support/record-text.js';
import { isEmptyRow, splitFields } from './csv-fields.js';
import type { CsvLayout } from './csv-layout.js';
import { NO_RECORD, BadRow, type RowParser } from './parse-rows.js';

/** Turns the rows of one file into objects of strings. */
export function csvParser(layout: CsvLayout): RowParser {
  const { columns = [], delimiter = ',', headerLine = 0, unused = [], isPadded } = layout;
  const used = [...columns.entries()].filter(([index]) => !unused.includes(index));
  const fieldsMin = (used.at(-1)?.[0] ?? -1) + 1;
  // Copying this template gives every record one shape, and keeps a column named __proto__ an ordinary field.
  const template = Object.fromEntries(used.map(([, name]) => [name, '']));

  const problemWith = (fields: readonly string[]): string | undefined => {
    if (fields.length < fieldsMin || fields.length > columns.length) {
      return (
        `this row has ${fields.length} fields, but the columns are ${columns.length}: ${show(columns)}. ` +
        `A field that holds ${show(delimiter)} needs quotes. If those are not the names, set "headerLine".`
      );
    }
    const unnamed = unused.find((index) => fields[index]?.trim());
    if (unnamed !== undefined)
      return `column ${unnamed + 1} has a value here, but no name in the header. Name it.`;
    if (used.length > 1 && used.every(([index, name]) => fields[index]?.trim() === name)) {
      return 'this row repeats the names of the columns. Remove it, or set "headerLine" if it is the header.';
    }
    return undefined;
  };

  return ({ text, line }) => {
    if (line <= headerLine || isEmptyRow(text, delimiter)) return NO_RECORD;
    const fields = splitFields(text, delimiter, isPadded);
    if (fields instanceof BadRow) return fields;
    const problem = problemWith(fields);
    if (problem !== undefined) return new BadRow(problem);

    const record = { ...template };
    for (const [index, name] of used) record[name] = fields[index] ?? '';
    return record;
  };
}
