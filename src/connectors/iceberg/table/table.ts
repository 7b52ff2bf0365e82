// A `Table` is an immutable view of a table's metadata as the catalog returned it. Only format version 2 is
// accepted.

import { z } from 'zod';
import { InputError } from '../../../support/errors.js';
import type { Field } from '../../parquet/fields.js';
import { TABLE_METADATA, type PartitionFieldJson, type Snapshot, type TableMetadata } from './metadata.js';
import { PartitionSpec } from './partition-spec.js';
import { schemaFromJson } from './schema-json.js';

const LOADED = z.object({ metadata: z.looseObject({ 'format-version': z.int() }) });
/** Some catalogs return this id as the current snapshot of an empty table. */
const NO_SNAPSHOT = -1n;

export class Table {
  readonly name: string;
  readonly metadata: TableMetadata;

  /** `loaded` is the catalog's response. */
  constructor(name: string, loaded: unknown) {
    this.name = name;
    const { metadata } = this.#parse(LOADED, loaded);
    const version = metadata['format-version'];
    if (version !== 2) {
      const advice = version === 1 ? " Upgrade it by setting its property 'format-version' to 2." : '';
      throw this.unusable(`it has format version ${version}, and only version 2 is written.${advice}`);
    }
    this.metadata = this.#parse(TABLE_METADATA, metadata);
  }

  get uuid(): string {
    return this.metadata['table-uuid'];
  }

  get lastSequence(): number {
    return this.metadata['last-sequence-number'];
  }

  get snapshots(): readonly Snapshot[] {
    return this.metadata.snapshots;
  }

  /** `head` is the newest snapshot of the main branch. */
  get head(): Snapshot | undefined {
    const id =
      this.metadata.refs?.main?.['snapshot-id'] ?? this.metadata['current-snapshot-id'] ?? NO_SNAPSHOT;
    if (id === NO_SNAPSHOT) return undefined;
    return this.#found(
      this.snapshots.find((snapshot) => snapshot['snapshot-id'] === id),
      'current snapshot',
    );
  }

  get schemaJson(): TableMetadata['schemas'][number] {
    const id = this.metadata['current-schema-id'];
    return this.#found(
      this.metadata.schemas.find((schema) => schema['schema-id'] === id),
      'current schema',
    );
  }

  fields(): readonly Field[] {
    return schemaFromJson(this.schemaJson, (problem) => this.unusable(problem));
  }

  spec(): PartitionSpec {
    return this.#specWithId(this.metadata['default-spec-id']);
  }

  unpartitionedSpec(): PartitionSpec | undefined {
    const json = this.metadata['partition-specs'].find(({ fields }) => fields.length === 0);
    return json && this.#specWithId(json['spec-id']);
  }

  specFields(id: number): readonly PartitionFieldJson[] | undefined {
    return this.metadata['partition-specs'].find((spec) => spec['spec-id'] === id)?.fields;
  }

  property(name: string): string | undefined {
    return this.metadata.properties[name];
  }

  positiveProperty(name: string, fallback: number): number {
    const text = this.property(name);
    if (text === undefined) return fallback;
    if (/^[1-9]\d*$/.test(text)) return Number(text);
    throw this.unusable(`its property ${name} is "${text}". Set it to a whole number above 0.`);
  }

  /** Returns the path for a new file. */
  pathFor(kind: 'data' | 'metadata', fileName: string): string {
    const folder =
      this.property(`write.${kind}.path`) ?? `${this.metadata.location.replace(/\/+$/, '')}/${kind}`;
    return `${folder.replace(/\/+$/, '')}/${fileName}`;
  }

  unusable(problem: string): InputError {
    return new InputError(`icebergSink cannot write to the table ${this.name}: ${problem}`);
  }

  #specWithId(id: number): PartitionSpec {
    const fields = this.#found(this.specFields(id), 'partition spec');
    return new PartitionSpec(id, fields, this.fields(), (problem) => this.unusable(problem));
  }

  #found<T>(part: T | undefined, what: string): T {
    if (part === undefined) throw this.unusable(`the catalog gave its metadata without the ${what}.`);
    return part;
  }

  #parse<T>(shape: z.ZodType<T>, json: unknown): T {
    const result = shape.safeParse(json);
    if (result.success) return result.data;
    const problems = result.error.issues
      .slice(0, 3)
      .map(({ path, message }) => `${path.join('.')}: ${message}`);
    throw this.unusable(`the catalog's response is not Iceberg metadata (${problems.join('; ')}).`);
  }
}
