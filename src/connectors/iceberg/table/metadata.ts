// The parts of a table's metadata, format v2, that appending needs.
import { z } from 'zod';

const SNAPSHOT_ID = z.union([z.int(), z.bigint()]).transform((id) => BigInt(id));
const STRINGS = z.record(z.string(), z.string());

const PARTITION_FIELD = z.object({
  'source-id': z.int(),
  'field-id': z.int(),
  name: z.string(),
  transform: z.string(),
});

const SNAPSHOT = z.object({
  'snapshot-id': SNAPSHOT_ID,
  // Snapshots from before an upgrade to v2 have none.
  'sequence-number': z.int().default(0),
  'timestamp-ms': z.int(),
  'manifest-list': z.string().optional(),
  summary: STRINGS.default({}),
});

const REF = z.looseObject({ 'snapshot-id': SNAPSHOT_ID });

export const TABLE_METADATA = z.object({
  'table-uuid': z.string(),
  location: z.string(),
  'last-sequence-number': z.int(),
  'current-schema-id': z.int(),
  schemas: z.array(z.looseObject({ 'schema-id': z.int() })),
  'default-spec-id': z.int(),
  'partition-specs': z.array(z.object({ 'spec-id': z.int(), fields: z.array(PARTITION_FIELD) })),
  properties: STRINGS.nullish(),
  'current-snapshot-id': SNAPSHOT_ID.nullish(),
  snapshots: z.array(SNAPSHOT).nullish(),
  refs: z.object({ main: REF.optional() }).nullish(),
});

export type TableMetadata = z.infer<typeof TABLE_METADATA>;
export type Snapshot = z.infer<typeof SNAPSHOT>;
export type PartitionFieldJson = z.infer<typeof PARTITION_FIELD>;
