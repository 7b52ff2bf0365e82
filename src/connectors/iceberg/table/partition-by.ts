// Parses the `partitionBy` option of a table that is to be created.
import { closestName } from '../../../config/suggest.js';
import { InputError } from '../../../support/errors.js';
import { show } from '../../../support/record-text.js';
import { nameOfType, scalarFields, type Field } from '../../parquet/fields.js';
import { FIRST_PARTITION_FIELD_ID, type PartitionFieldJson } from './metadata.js';
import { transformFor } from './transforms.js';

const TIME_UNITS = ['year', 'month', 'day', 'hour'];
const CALL = /^(?:(year|month|day|hour)\(|(bucket|truncate)\(\s*([1-9]\d{0,8})\s*,)\s*(.+?)\s*\)$/;
const FORMS = 'a column, year(c), month(c), day(c), hour(c), bucket(N, c) or truncate(N, c)';

export function parsePartitionBy(
  terms: readonly string[],
  fields: readonly Field[],
  option: string,
): PartitionFieldJson[] {
  const columns = new Map(scalarFields(fields).map((field) => [field.path.join('.'), field]));
  const taken = new Set<string>();

  return terms.map((term, index) => {
    const invalid = (problem: string): Error => new InputError(`${option} has ${show(term)}, ${problem}`);
    const [, unit, sized, size, column = term] = (columns.has(term) ? null : CALL.exec(term)) ?? [];
    const source = columns.get(column);
    if (!source) {
      if (column.includes('(')) throw invalid(`but takes ${FORMS}.`);
      const closest = closestName(column, columns.keys());
      const advice = closest
        ? `Did you mean "${closest}"?`
        : 'Lists, maps and whole structs cannot partition.';
      throw invalid(`but no column "${column}" has a single value. ${advice}`);
    }

    const transform = sized ? `${sized}[${size}]` : (unit ?? 'identity');
    if (!transformFor(transform, source.type))
      throw invalid(`but ${sized ?? unit} does not apply to the type ${nameOfType(source.type)}.`);

    const use = `${source.id} ${TIME_UNITS.includes(transform) ? 'time' : (sized ?? transform)}`;
    if (taken.has(use))
      throw invalid(`but "${column}" is partitioned in that way already. Keep one of the two.`);
    taken.add(use);

    const suffix = sized === 'truncate' ? 'trunc' : (sized ?? unit);
    const name = suffix ? `${column}_${suffix}` : column;
    return { 'source-id': source.id, 'field-id': FIRST_PARTITION_FIELD_ID + index, name, transform };
  });
}
