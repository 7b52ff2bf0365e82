// A manifest is an Avro file that lists data files of one partition spec. It is immutable once it is stored.
import { randomUUID } from 'node:crypto';
import { ContainerWriter } from '../../avro/container.js';
import { comparePrimitives, decimalBytes, type Primitive, type PrimitiveType } from '../../parquet/fields.js';
import { fromTwosComplement, toTwosComplement } from '../../twos-complement.js';
import type { ManifestSummary, PartitionSummary } from '../pending.js';
import { toBinary } from '../table/binary-values.js';
import type { TableFiles } from '../table/files.js';
import type { PartitionFieldJson } from '../table/metadata.js';
import type { Partition, PartitionSpec } from '../table/partition-spec.js';
import type { Table } from '../table/table.js';
import { avroName, manifestSchema } from './avro-schemas.js';
import { readAvro, readAvroMetadata } from './avro.js';
import type { ColumnMetrics } from './column-metrics.js';

const EXISTING = 0;
const ADDED = 1;
const DATA = 0;
const OWN_NAME = /\/streamjob-[0-9a-f-]{36}\.avro$/;

export interface DataFile extends ColumnMetrics {
  readonly file_path: string;
  readonly partition: Partition;
  readonly record_count: bigint;
  readonly file_size_in_bytes: bigint;
  readonly split_offsets: readonly bigint[];
}

/** An `Origin` identifies the commit that added a file. Deletes and incremental reads depend on it. */
export interface Origin {
  readonly snapshot_id: bigint;
  readonly sequence_number: bigint;
  readonly file_sequence_number: bigint;
}

/** A `ManifestLayout` is the schema and the partition spec with which a manifest's files were written. */
export interface ManifestLayout {
  readonly schema: object;
  readonly specFields: readonly PartitionFieldJson[];
}

interface StoredEntry extends Origin {
  readonly status: number;
  readonly data_file: Omit<DataFile, 'partition'> & { readonly partition: Record<string, Primitive | null> };
};

export function isOwnManifest(path: string): boolean {
  return OWN_NAME.test(path);
}

export class ManifestWriter {
  readonly #table: Table;
  readonly #spec: PartitionSpec;
  readonly #entries: ContainerWriter<object>;
  readonly #partitions: Partition[] = [];
  #rows = 0;
  #dataBytes = 0;

  constructor(table: Table, spec: PartitionSpec) {
    this.#table = table;
    this.#spec = spec;
    this.#entries = new ContainerWriter(manifestSchema(spec.fields));
  }

  get fileCount(): number {
    return this.#partitions.length;
  }

  /**
   * A new file has no origin. It inherits that of the commit which lists the manifest, so a retry rewrites
   * nothing.
   */
  add(file: DataFile, origin?: Origin): void {
    const partition = Object.fromEntries(
      this.#spec.fields.map(({ name, type }, index) => [avroName(name), toAvro(type, file.partition[index] ?? null)]),
    );
    const data_file = { ...file, content: DATA, file_format: 'PARQUET', partition };
    this.#entries.add({ status: origin ? EXISTING : ADDED, ...origin, data_file });
    this.#partitions.push(file.partition);
    this.#rows += Number(file.record_count);
    this.#dataBytes += Number(file.file_size_in_bytes);
  }

  async store(files: TableFiles): Promise<ManifestSummary> {
    const { schemaJson } = this.#table;
    const bytes = this.#entries.finish({
      schema: JSON.stringify(schemaJson),
      'schema-id': String(schemaJson['schema-id']),
      'partition-spec': JSON.stringify(this.#spec.json),
      'partition-spec-id': String(this.#spec.id),
      'format-version': '2',
      content: 'data',
    });
    const path = this.#table.pathFor('metadata', `streamjob-${randomUUID()}.avro`);
    await files.put(path, bytes);
    return {
      path,
      bytes: bytes.length,
      specId: this.#spec.id,
      files: this.fileCount,
      rows: this.#rows,
      dataBytes: this.#dataBytes,
      partitions: this.#spec.fields.map(({ type }, index) =>
        summarize(
          type,
          this.#partitions.map((partition) => partition[index] ?? null),
        ),
      ),
    };
  }
}

export function readLayout(bytes: Uint8Array, path: string): ManifestLayout {
  return {
    schema: readAvroMetadata(bytes, path, 'schema') as object,
    specFields: readAvroMetadata(bytes, path, 'partition-spec') as PartitionFieldJson[],
  };
}

/**
 * Reads a manifest that `ManifestWriter` wrote, and so has no entries for deleted files. `spec` is the manifest's
 * own or has no fields. A new file has no origin.
 */
export function* readOwnManifest(
  bytes: Uint8Array,
  path: string,
  spec: PartitionSpec,
): Generator<{ file: DataFile; origin: Origin | undefined }> {
  for (const { status, data_file, ...origin } of readAvro(bytes, path) as Iterable<StoredEntry>) {
    // Values are matched by position, since a partition field may have been renamed.
    const values = Object.values(data_file.partition);
    const partition = spec.fields.map(({ type }, index) => fromAvro(type, values[index] ?? null));
    yield { file: { ...data_file, partition }, origin: status === EXISTING ? origin : undefined };
  }
}

function toAvro(type: PrimitiveType, value: Primitive | null): Primitive | null {
  if (type.kind === 'decimal' && typeof value === 'bigint') return toTwosComplement(value, decimalBytes(type));
  return value instanceof Uint8Array ? Buffer.from(value) : value;
}

/** The column may have been widened since the value was written. */
function fromAvro(type: PrimitiveType, value: Primitive | null): Primitive | null {
  if (type.kind === 'decimal' && value instanceof Uint8Array) return fromTwosComplement(value);
  return type.kind === 'long' && typeof value === 'number' ? BigInt(value) : value;
}

function summarize(type: PrimitiveType, values: Partition): PartitionSummary {
  const ordered = values
    .filter((value) => value !== null)
    .filter((value) => !Number.isNaN(value))
    .sort(comparePrimitives);
  const encode = (bound: Primitive | undefined): string | null =>
    bound === undefined ? null : toBinary(type, bound).toString('base64');
  return {
    hasNull: values.includes(null),
    hasNan: values.includes(NaN),
    lower: encode(ordered[0]),
    upper: encode(ordered.at(-1)),
  };
}
