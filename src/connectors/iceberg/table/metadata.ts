// The parts of a table's metadata (format v2) that appending needs. The REST spec makes nearly all of them
// optional, and catalogs omit what is empty or zero, so a field is required here only if it cannot be
// derived.
import { z } from 'zod';

export const FIRST_PARTITION_FIELD_ID = 1000;

const SNAPSHOT_ID = z.union([z.int(), z.bigint()]).transform((id) => BigInt(id));
const STRINGS = z.record(z.string(), z.coerce.string()).default({});
const ZERO_IF_ABSENT = z.int().default(0);

const PARTITION_FIELDS = z
  .array(
    z.object({
      'source-id': z.int(),
      'field-id': z.int().optional(),
      name: z.string(),
      transform: z.string(),
    }),
  )
  .default([])
  // Specs from format v1 number their fields by position.
  .transform((fields) =>
    fields.map((field, index) => ({
      ...field,
      'field-id': field['field-id'] ?? FIRST_PARTITION_FIELD_ID + index,
    })),
  );

const SNAPSHOT = z.object({
  'snapshot-id': SNAPSHOT_ID,
  'sequence-number': ZERO_IF_ABSENT,
  'timestamp-ms': ZERO_IF_ABSENT,
  'manifest-list': z.string().optional(),
  summary: STRINGS,
});

const REF = z.looseObject({ 'snapshot-id': SNAPSHOT_ID });

const AS_SENT = z.object({
  'table-uuid': z.string(),
  location: z.string(),
  'last-sequence-number': z.int().optional(),
  'current-schema-id': z.int().optional(),
  schemas: z.array(z.looseObject({ 'schema-id': ZERO_IF_ABSENT })),
  'default-spec-id': z.int().optional(),
  'partition-specs': z.array(z.object({ 'spec-id': ZERO_IF_ABSENT, fields: PARTITION_FIELDS })).default([]),
  'last-partition-id': ZERO_IF_ABSENT,
  properties: STRINGS,
  'current-snapshot-id': SNAPSHOT_ID.optional(),
  snapshots: z.array(SNAPSHOT).default([]),
  refs: z.object({ main: REF.optional() }).optional(),
});

export const TABLE_METADATA = AS_SENT.transform((sent) => {
  const { schemas, snapshots, 'partition-specs': sentSpecs } = sent;
  const wasNeverPartitioned = sentSpecs.length === 0 && sent['last-partition-id'] < FIRST_PARTITION_FIELD_ID;
  const specs = wasNeverPartitioned ? [{ 'spec-id': 0, fields: [] }] : sentSpecs;
  const highestSequence = snapshots.reduce(
    (last, snapshot) => Math.max(last, snapshot['sequence-number']),
    0,
  );
  return {
    ...sent,
    'last-sequence-number': sent['last-sequence-number'] ?? highestSequence,
    'current-schema-id': sent['current-schema-id'] ?? onlyItem(schemas)?.['schema-id'] ?? 0,
    'default-spec-id': sent['default-spec-id'] ?? onlyItem(specs)?.['spec-id'] ?? 0,
    'partition-specs': specs,
  };
});

export type TableMetadata = z.infer<typeof TABLE_METADATA>;
export type Snapshot = z.infer<typeof SNAPSHOT>;
export type PartitionFieldJson = z.infer<typeof PARTITION_FIELDS>[number];

function onlyItem<T>(items: readonly T[]): T | undefined {
  return items.length === 1 ? items[0] : undefined;
}
