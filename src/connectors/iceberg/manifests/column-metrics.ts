// Column metrics are the statistics that a manifest keeps about a data file, and with which readers skip it.
import { scalarFields, type Primitive } from '../../parquet/fields.js';
import type { ColumnStatistics, FileStatistics } from '../../parquet/statistics.js';
import { toBinary } from '../table/binary-values.js';
import type { Table } from '../table/table.js';
import { firstCodePoints } from '../table/transforms.js';

type ByColumn<T> = readonly { readonly key: number; readonly value: T }[];

export interface ColumnMetrics {
  readonly column_sizes: ByColumn<bigint>;
  readonly value_counts: ByColumn<bigint>;
  readonly null_value_counts: ByColumn<bigint>;
  readonly nan_value_counts: ByColumn<bigint>;
  readonly lower_bounds: ByColumn<Buffer>;
  readonly upper_bounds: ByColumn<Buffer>;
}

const CODE_POINT_MAX = 0x10ffff;
const BEFORE_SURROGATES = 0xd7ff;
const AFTER_SURROGATES = 0xe000;

/**
 * The metrics follow the table's `write.metadata.metrics` properties, with which users keep values out of
 * metadata.
 */
export function metricsCollector(table: Table): (file: FileStatistics) => ColumnMetrics {
  const boundLengths = new Map(scalarFields(table.fields()).map(({ id, path }) => [id, boundLength(table, path)]));

  return ({ columns, rows }) => {
    const byColumn = <T>(valueOf: (column: ColumnStatistics, length: number) => T | undefined): ByColumn<T> =>
      columns.flatMap((column) => {
        const length = boundLengths.get(column.field.id);
        const value = length === undefined ? undefined : valueOf(column, length);
        return value === undefined ? [] : [{ key: column.field.id, value }];
      });
    const bounds = (side: 'lower' | 'upper', truncate: typeof truncateUpperBound): ByColumn<Buffer> =>
      byColumn(({ field: { type }, [side]: value }, length) => {
        if (value === undefined || length === 0) return undefined;
        const bound = type.kind === 'string' || type.kind === 'binary' ? truncate(value, length) : value;
        return bound === undefined ? undefined : toBinary(type, bound);
      });
    return {
      column_sizes: byColumn(({ bytes }) => BigInt(bytes)),
      value_counts: byColumn(() => BigInt(rows)),
      null_value_counts: byColumn(({ nulls }) => BigInt(nulls)),
      nan_value_counts: byColumn(({ nans }) => (nans === undefined ? undefined : BigInt(nans))),
      lower_bounds: bounds('lower', truncateLowerBound),
      upper_bounds: bounds('upper', truncateUpperBound),
    };
  };
}

/**
 * Returns the length to which a column's bounds are truncated: 0 for counts alone, and undefined for no
 * metrics.
 */
function boundLength(table: Table, path: readonly string[]): number | undefined {
  const own = `write.metadata.metrics.column.${path.join('.')}`;
  const property = table.property(own) === undefined ? 'write.metadata.metrics.default' : own;
  const mode = (table.property(property) ?? 'truncate(16)').toLowerCase();
  if (mode === 'none') return undefined;
  if (mode === 'counts') return 0;
  if (mode === 'full') return Infinity;
  const length = /^truncate\(([1-9]\d*)\)$/.exec(mode)?.[1];
  if (length !== undefined) return Number(length);
  throw table.unusable(`its property ${property} is "${mode}". Set it to none, counts, truncate(N) or full.`);
}

function truncateLowerBound(value: Primitive, length: number): Primitive {
  return typeof value === 'string' ? firstCodePoints(value, length).join('') : (value as Uint8Array).slice(0, length);
}

/**
 * Truncates an upper bound and increments it, so that it stays above the value. Returns undefined if it
 * cannot.
 */
export function truncateUpperBound(value: Primitive, length: number): Primitive | undefined {
  if (typeof value === 'string') {
    const characters = firstCodePoints(value, length);
    if (characters.join('') === value) return value;
    const points = characters.map((character) => character.codePointAt(0) ?? 0);
    return increment(points, CODE_POINT_MAX)
      ?.map((point) => String.fromCodePoint(point === BEFORE_SURROGATES + 1 ? AFTER_SURROGATES : point))
      .join('');
  }
  const bytes = value as Uint8Array;
  if (bytes.length <= length) return bytes;
  const incremented = increment([...bytes.subarray(0, length)], 0xff);
  return incremented && Uint8Array.from(incremented);
}

function increment(digits: readonly number[], digitMax: number): number[] | undefined {
  const last = digits.findLastIndex((digit) => digit < digitMax);
  return last < 0 ? undefined : digits.slice(0, last + 1).map((digit, index) => digit + Number(index === last));
}
