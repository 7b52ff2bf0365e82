// A live query reads one key's state, or samples records, from a running job. It shows the job's data, so it
// is a POST, which needs the token. Values come as truncated text for people to read, since JSON cannot hold
// them all.

export const LIVE_QUERY_ROUTES = {
  /** POST a KeyRequest to get a KeyResponse. */
  key: '/streamjob/key',
  /** POST a SampleRequest to get a SampleResponse. */
  sample: '/streamjob/sample',
} as const;

export const LIVE_QUERY_LIMITS = {
  /** The text of one value is truncated to this length, and then ends in an ellipsis. */
  textLength: 2_000,
  entriesPerState: 100,
  /** A sample has this many records if the request names no count. */
  defaultRecords: 10,
  records: 100,
  /** How long a task waits for records, or searches its timers and windows for a key's. */
  waitMs: 2_000,
  /** How long the JobManager waits for a task. */
  responseMs: 5_000,
  concurrent: 4,
} as const;

export interface KeyRequest {
  /** The uid of a step with keyed state. */
  readonly step: string;
  /** The key as JSON, such as `42`, `"alice"` or `["eu", 7]`, or a bigint as `42n`. Other text is taken as a string. */
  readonly key: string;
}

export interface KeyResponse {
  /** The key as it was understood. */
  readonly key: string;
  readonly subtask: number;
  /** Empty if the key has no state. */
  readonly entries: readonly KeyEntry[];
  /** Whether more entries may exist than are shown. */
  readonly truncated: boolean;
}

export interface KeyEntry {
  readonly state: string;
  /** The entry's window or slice of time, its place in a map or a list, and when it expires. */
  readonly scope?: string;
  readonly value: string;
}

export interface SampleRequest {
  /** A step's uid. */
  readonly step: string;
  /** How many records to wait for, for a few seconds at most. */
  readonly count?: number;
}

export interface SampleResponse {
  readonly records: readonly SampledRecord[];
  /** Whether fields that the job never reads may have been left out of the records. */
  readonly mayLackFields?: boolean;
}

export interface SampledRecord {
  readonly subtask: number;
  /** The record's event time, if it has one. */
  readonly time?: number;
  readonly value: string;
  /**
   * Whether the record is blocked at the step, and shown because no record passed in time. Later steps of the
   * chain may have changed it.
   */
  readonly stuck?: boolean;
}
