import {
  decimalBytes,
  scalarFields,
  type Field,
  type Primitive,
  type PrimitiveType,
  type Row,
  type Value,
} from '../../parquet/fields.js';
import type { PartitionFieldJson } from './metadata.js';
import { transformFor } from './transforms.js';

/** A `Partition` has one value for each field of a partition spec. */
export type Partition = readonly (Primitive | null)[];

export interface PartitionField {
  readonly id: number;
  readonly name: string;
  readonly type: PrimitiveType;
  readonly valueIn: (row: Row) => Primitive | null;
}

/** A `PartitionSpec` assigns a table's rows to partitions. */
export class PartitionSpec {
  readonly id: number;
  readonly json: readonly PartitionFieldJson[];
  readonly fields: readonly PartitionField[];

  constructor(
    id: number,
    json: readonly PartitionFieldJson[],
    columns: readonly Field[],
    unusable: (problem: string) => Error,
  ) {
    const sources = new Map(scalarFields(columns).map((field) => [field.id, field]));
    this.id = id;
    this.json = json;
    this.fields = json.map(({ 'field-id': id, 'source-id': sourceId, name, transform: transformName }) => {
      const source = sources.get(sourceId);
      // A partition field with the `void` transform may outlive its column.
      if (!source && transformName === 'void')
        return { id, name, type: { kind: 'int' }, valueIn: () => null };
      const transform = source && transformFor(transformName, source.type);
      if (!transform)
        throw unusable(`its partition field ${name} has the unsupported transform ${transformName}.`);
      const valueIn = (row: Row): Primitive | null => {
        const value = valueAt(row, source.path);
        const result = value === null ? null : transform.apply(value);
        if (fitsManifest(transform.resultType, result)) return result;
        throw unusable(
          `the field "${source.path.join('.')}" has a value whose ${transformName} is out of range for the ` +
            `partition field ${name}. Correct the value, or filter such records out.`,
        );
      };
      return { id, name, type: transform.resultType, valueIn };
    });
  }

  partitionOf(row: Row): Partition {
    return this.fields.map(({ valueIn }) => valueIn(row));
  }
}

/** This spec reads a manifest's files without their partitions. */
export const UNPARTITIONED = new PartitionSpec(0, [], [], Error);

/** Returns a key that is equal for two partitions of a spec only if the partitions are equal. */
export function keyOf(partition: Partition): string {
  let key = '';
  for (const value of partition) {
    if (typeof value === 'string') key += `${value.length}:${value},`;
    else if (value instanceof Uint8Array) key += `x${Buffer.from(value).toString('hex')},`;
    else key += Object.is(value, -0) ? '-0,' : `${value},`;
  }
  return key;
}

/** An hour far in the future outgrows an int, and truncating a negative decimal can add digits. */
function fitsManifest(type: PrimitiveType, value: Primitive | null): boolean {
  if (type.kind === 'int' && typeof value === 'number') return (value | 0) === value;
  if (type.kind !== 'decimal' || typeof value !== 'bigint') return true;
  return BigInt.asIntN(8 * decimalBytes(type), value) === value;
}

function valueAt(row: Row, path: readonly string[]): Primitive | null {
  let value: Value = row;
  for (const name of path) value = value === null ? null : ((value as Row)[name] ?? null);
  return value as Primitive | null;
}
