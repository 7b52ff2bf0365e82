// Looks into a running job. They show its data, so they are POSTs, which need the token.
// Values come as text for people to read, cut to a stated length, since JSON cannot hold them all.

export const LIVE_QUERY_ROUTES = {
  /** POST a KeyQuestion, and get a KeyAnswer. */
  key: '/streamjob/key',
  /** POST a SampleQuestion, and get a SampleAnswer. */
  sample: '/streamjob/sample',
} as const;

export const LIVE_QUERY_LIMITS = {
  /** Of one value's text. A longer one ends in an ellipsis. */
  textLength: 2_000,
  entriesPerState: 100,
  /** In a sample that names no count. */
  usualRecords: 10,
  records: 100,
  /** How long a task waits for records, or searches its timers and windows for a key's. */
  waitMs: 2_000,
  /** How long the JobManager waits for a task. */
  answerMs: 5_000,
  atOnce: 4,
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
  /** More entries exist than are shown. */
  readonly truncated: boolean;
}

export interface KeyEntry {
  readonly state: string;
  /** The window or slice of time that it belongs to, its place in a map or a list, and when it expires. */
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
}

export interface SampledRecord {
  readonly subtask: number;
  /** Its event time, if it has one. */
  readonly time?: number;
  readonly value: string;
  /** No record passed in time, and this one is held up there. Later steps of the chain may have changed it. */
  readonly stuck?: boolean;
}
