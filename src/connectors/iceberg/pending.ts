/**
 * A manifest that a subtask has written and that no snapshot lists yet.
 * It is kept in checkpoints, so its shape is part of the stored format.
 */
export interface PendingManifest extends ManifestSummary {
  /** An upgrade may change the sink's table while this is pending. */
  readonly table: string;
  readonly tableUuid: string;
  /** A sequence number that the table had before this was prepared. Only a later snapshot can have added it. */
  readonly afterSequence: number;
  /** The id is random for each start of a subtask. Release 0.1.0 stored none. */
  readonly writerId?: string;
}

export interface ManifestSummary {
  readonly path: string;
  readonly bytes: number;
  readonly specId: number;
  /** These three describe the data files that it lists. */
  readonly files: number;
  readonly rows: number;
  readonly dataBytes: number;
  /** One for each field of the partition spec. */
  readonly partitions: readonly PartitionSummary[];
}

export interface PartitionSummary {
  readonly hasNull: boolean;
  readonly hasNan: boolean;
  /** Iceberg's binary form, in base64. */
  readonly lower: string | null;
  readonly upper: string | null;
}
