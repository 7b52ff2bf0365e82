/**
 * A `PendingManifest` is the sink's committable: a manifest that a subtask has written and no snapshot lists
 * yet. It is stored in checkpoints, so its shape is a stored format.
 */
export interface PendingManifest extends ManifestSummary {
  /** The table is named here, since an upgrade may change the sink's table while the manifest is pending. */
  readonly table: string;
  readonly tableUuid: string;
  /**
   * The table had this sequence number before the manifest was prepared, so only a later snapshot can have
   * added it.
   */
  readonly afterSequence: number;
  /** `writerId` is random for each start of a subtask. Release 0.1.0 did not store it. */
  readonly writerId?: string;
}

export interface ManifestSummary {
  readonly path: string;
  readonly bytes: number;
  readonly specId: number;
  /** `files`, `rows` and `dataBytes` describe the data files that the manifest lists. */
  readonly files: number;
  readonly rows: number;
  readonly dataBytes: number;
  /** `partitions` has one summary for each field of the partition spec. */
  readonly partitions: readonly PartitionSummary[];
}

export interface PartitionSummary {
  readonly hasNull: boolean;
  readonly hasNan: boolean;
  /** The bounds are in Iceberg's binary form, encoded as base64. */
  readonly lower: string | null;
  readonly upper: string | null;
}
