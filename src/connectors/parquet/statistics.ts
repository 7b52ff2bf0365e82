// The statistics of a whole file, summed from those of its row groups.
import type { ParquetWriter } from 'hyparquet-writer';
import { comparePrimitives, scalarFields, type Field, type Primitive, type ScalarField } from './fields.js';

type RowGroup = ParquetWriter['row_groups'][number];
type ColumnMetaData = NonNullable<RowGroup['columns'][number]['meta_data']>;

export interface ColumnStatistics {
  readonly field: ScalarField;
  readonly bytes: number;
  readonly nulls: number;
  /** `nans` is set only for floats and doubles. */
  readonly nans?: number;
  /** The bounds cover the values that are neither null nor NaN. */
  readonly lower?: Primitive;
  readonly upper?: Primitive;
}

export interface FileStatistics {
  readonly rows: number;
  readonly bytes: number;
  readonly rowGroupOffsets: readonly number[];
  readonly columns: readonly ColumnStatistics[];
}

/** The writer keeps its bounds as the values that it was given. */
interface ChunkStatistics {
  readonly min_value?: Primitive;
  readonly max_value?: Primitive;
  readonly null_count?: bigint;
  readonly nan_count?: bigint;
}

export function fileStatistics(
  fields: readonly Field[],
  groups: readonly RowGroup[],
  bytes: number,
): FileStatistics {
  const chunksByPath = new Map<string, ColumnMetaData[]>();
  for (const { meta_data: chunk } of groups.flatMap(({ columns }) => columns)) {
    if (!chunk) continue;
    const path = JSON.stringify(chunk.path_in_schema);
    const chunks = chunksByPath.get(path) ?? [];
    chunks.push(chunk);
    chunksByPath.set(path, chunks);
  }
  return {
    rows: sum(groups.map(({ num_rows }) => num_rows)),
    bytes,
    rowGroupOffsets: groups.map(({ columns }) => Number(columns[0]?.file_offset)),
    columns: scalarFields(fields).map((field) =>
      columnStatistics(field, chunksByPath.get(JSON.stringify(field.path)) ?? []),
    ),
  };
}

function columnStatistics(field: ScalarField, chunks: readonly ColumnMetaData[]): ColumnStatistics {
  const parts = chunks.map(({ statistics }) => statistics as ChunkStatistics);
  const bounds = parts
    .flatMap(({ min_value, max_value }) => [min_value, max_value])
    .filter((bound) => bound !== undefined)
    .sort(comparePrimitives);
  const canBeNan = field.type.kind === 'float' || field.type.kind === 'double';
  return {
    field,
    bytes: sum(chunks.map((chunk) => chunk.total_compressed_size)),
    nulls: sum(parts.map(({ null_count = 0n }) => null_count)),
    nans: canBeNan ? sum(parts.map(({ nan_count = 0n }) => nan_count)) : undefined,
    lower: bounds[0],
    upper: bounds.at(-1),
  };
}

function sum(counts: readonly bigint[]): number {
  return Number(counts.reduce((total, count) => total + count, 0n));
}
