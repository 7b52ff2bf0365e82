import { RECORD_CHECK_RULES, type RecordChecks } from '../../../api/bad-records.js';
import { parseDuration, type Duration } from '../../../config/duration.js';
import { InputError } from '../../../support/errors.js';
import { checkOptions, oneOf, optional, someText, type OptionRule } from '../../options.js';
import {
  BOOLEAN_RULE,
  bytesRule,
  CONNECTION_RULES,
  connectionSettings,
  DURATION_RULE,
  TOPIC_RULE,
  type ConnectionSettings,
  type KafkaConnection,
} from '../connection-options.js';
import { FORMAT_RULE, resolveFormat, type KafkaFormat, type MessageFormat } from '../formats/format.js';
import { hasFields } from '../formats/in-place.js';

/**
 * Where a job starts reading when it has no state: at `'earliest'`, at `'latest'`, at the offsets that
 * `groupId` has `'committed'`, at a time (a `Date`, milliseconds, or ISO 8601 text with a zone), or at
 * offsets by topic and partition. A partition without a given offset starts at its earliest. A restored job
 * continues from its snapshot.
 *
 * @example
 * const startFrom: KafkaStart = { orders: { 0: 1500, 1: 1720 } };
 */
export type KafkaStart = 'earliest' | 'latest' | 'committed' | (string & {}) | Date | number | GivenOffsets;

export type GivenOffsets = Readonly<Record<string, Readonly<Record<number, number>>>>;

/**
 * The options of `kafkaSource`.
 *
 * @example
 * const options: KafkaSourceOptions<Order> = { brokers: ['kafka:9092'], topics: ['orders'], format: 'json' };
 */
export interface KafkaSourceOptions<Value, Key = string> extends KafkaConnection, RecordChecks<Value> {
  /**
   * The topics to read, as names or patterns. A pattern may match any part of a name, and never matches an
   * internal topic.
   */
  readonly topics: readonly (string | RegExp)[];
  /** The format of the messages' values. A value over 16 MiB is a bad record. */
  readonly format: KafkaFormat<Value>;
  /**
   * With `'json'` or `avro()`, the top-level fields that each value keeps. The other fields are checked but
   * not built, which is faster, and `schema` does not see them. By default, a value keeps all its fields.
   */
  readonly fields?: readonly string[];
  /**
   * The consumer group to which the offsets of each completed checkpoint are committed, for monitoring and
   * for `startFrom: 'committed'`. The group must have no other members. By default, no offsets are committed.
   */
  readonly groupId?: string;
  /** Where the job starts reading when it has no state. The default is `earliest`. */
  readonly startFrom?: KafkaStart;
  /**
   * With `startFrom: 'committed'`, where a partition starts if the group has no offset for it. The default is
   * `fail`.
   */
  readonly ifNoneCommitted?: 'fail' | 'earliest' | 'latest';
  /**
   * Whether the source ends at the offsets that were the latest when the job first started. The default is
   * `false`.
   */
  readonly bounded?: boolean;
  /** How often an unbounded source looks for new partitions and topics. The default is 30 seconds. */
  readonly discoverEvery?: Duration;
  /**
   * The isolation level. The default, `read_committed`, skips aborted transactions and waits for open ones.
   */
  readonly isolation?: 'read_committed' | 'read_uncommitted';
  /**
   * What happens if the next offset has been deleted, the log truncated, or the topic recreated. The default
   * is `fail`. `skip` warns and continues with the messages that exist.
   */
  readonly onMissingOffsets?: 'fail' | 'skip';
  /**
   * Whether the source emits a `KafkaMessage` for each message, tombstones included. The default is `false`,
   * which emits only the values and skips tombstones.
   */
  readonly withMetadata?: boolean;
  /** With `withMetadata`, the format of the messages' keys. The default is `text`. */
  readonly keyFormat?: KafkaFormat<Key>;
  /**
   * With `withMetadata`, whether each message also has `allHeaders`. By default it does not, and a repeated
   * header name causes a warning, which `false` turns off.
   */
  readonly allHeaders?: boolean;
  /** The most bytes that one fetch requests from a partition, up to 16 MiB. The default is 1 MiB. */
  readonly fetchBytes?: number;
}

export type Start =
  | { readonly kind: 'earliest' | 'latest' }
  | {
      readonly kind: 'committed';
      readonly groupId: string;
      readonly otherwise: 'fail' | 'earliest' | 'latest';
    }
  | { readonly kind: 'time'; readonly time: number }
  | { readonly kind: 'offsets'; readonly offsets: GivenOffsets };

export interface SourceSettings {
  readonly connection: ConnectionSettings;
  readonly names: readonly string[];
  readonly patterns: readonly RegExp[];
  readonly format: MessageFormat<unknown>;
  readonly fields: readonly string[] | undefined;
  /** `keyFormat` is set if messages are emitted with their metadata. */
  readonly keyFormat: MessageFormat<unknown> | undefined;
  readonly allHeaders: boolean | undefined;
  readonly groupId: string | undefined;
  readonly start: Start;
  readonly hasStartFrom: boolean;
  readonly bounded: boolean;
  readonly discoveryMs: number;
  readonly committedOnly: boolean;
  readonly skipsMissing: boolean;
  readonly fetchBytes: number;
}

type Options = KafkaSourceOptions<unknown, unknown>;

const TIME_WITH_ZONE = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/;

const RULES: Record<keyof Options, OptionRule> = {
  ...CONNECTION_RULES,
  topics: {
    expected: "an array of topics' names or regular expressions, such as ['orders', /^clicks-/]",
    accepts: (value) =>
      Array.isArray(value) &&
      value.length > 0 &&
      value.every((one) => one instanceof RegExp || TOPIC_RULE.accepts(one)),
  },
  format: FORMAT_RULE,
  fields: optional({
    expected: "an array of fields' names, such as ['id', 'price']",
    accepts: (value) =>
      Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === 'string'),
  }),
  groupId: optional(someText("a group's name")),
  startFrom: optional({
    expected:
      "'earliest', 'latest', 'committed', a time such as '2026-01-05T09:00Z', or offsets such as { orders: { 0: 15 } }",
    accepts: (value) =>
      oneOf(['earliest', 'latest', 'committed']).accepts(value) || timeIn(value) >= 0 || areOffsets(value),
  }),
  ifNoneCommitted: optional(oneOf(['fail', 'earliest', 'latest'])),
  bounded: optional(BOOLEAN_RULE),
  discoverEvery: optional(DURATION_RULE),
  isolation: optional(oneOf(['read_committed', 'read_uncommitted'])),
  onMissingOffsets: optional(oneOf(['fail', 'skip'])),
  withMetadata: optional(BOOLEAN_RULE),
  keyFormat: optional(FORMAT_RULE),
  allHeaders: optional(BOOLEAN_RULE),
  fetchBytes: optional(bytesRule(1, 16 * 2 ** 20)),
  ...RECORD_CHECK_RULES,
};

export function sourceSettings(options: Options): SourceSettings {
  checkOptions('kafkaSource', options, RULES);
  const { topics, bounded = false, withMetadata, startFrom } = options;
  const needs = (option: keyof Options, holds: boolean, what: string): void => {
    if (options[option] === undefined || holds) return;
    throw new InputError(`kafkaSource: "${option}" has no effect ${what}. Leave it out.`);
  };
  const format = resolveFormat(options.format);
  needs('fields', hasFields(format), "with a format other than 'json' or avro()");
  needs('keyFormat', withMetadata === true, 'without withMetadata: true');
  needs('allHeaders', withMetadata === true, 'without withMetadata: true');
  needs('discoverEvery', !bounded, 'on a bounded read');
  needs('ifNoneCommitted', startFrom === 'committed', "without startFrom: 'committed'");

  return {
    connection: connectionSettings('kafkaSource', options),
    names: topics.filter((topic) => typeof topic === 'string'),
    patterns: topics.filter((topic) => topic instanceof RegExp),
    format,
    fields: options.fields && [...options.fields],
    keyFormat: withMetadata ? resolveFormat(options.keyFormat ?? 'text') : undefined,
    allHeaders: options.allHeaders,
    groupId: options.groupId,
    start: startOf(options),
    hasStartFrom: startFrom !== undefined,
    bounded,
    discoveryMs: parseDuration(options.discoverEvery ?? '30s', 'discoverEvery'),
    committedOnly: options.isolation !== 'read_uncommitted',
    skipsMissing: options.onMissingOffsets === 'skip',
    fetchBytes: options.fetchBytes ?? 2 ** 20,
  };
}

export function coversTopic({ names, patterns }: SourceSettings, topic: string): boolean {
  // Unlike `test`, `search` takes no notice of where a global pattern last matched.
  return names.includes(topic) || patterns.some((pattern) => topic.search(pattern) !== -1);
}

function startOf({ startFrom = 'earliest', groupId, ifNoneCommitted = 'fail' }: Options): Start {
  if (startFrom === 'earliest') return { kind: 'earliest' };
  if (startFrom === 'latest') return { kind: 'latest' };
  if (areOffsets(startFrom)) return { kind: 'offsets', offsets: startFrom };
  if (startFrom !== 'committed') return { kind: 'time', time: timeIn(startFrom) };
  if (groupId === undefined) throw new InputError(`kafkaSource: startFrom 'committed' needs a "groupId".`);
  return { kind: 'committed', groupId, otherwise: ifNoneCommitted };
}

/**
 * Returns NaN for a value that is not a time. Text needs a zone, or it would mean a different time on each
 * machine.
 */
function timeIn(value: unknown): number {
  if (value instanceof Date) return value.getTime();
  if (typeof value === 'string' && TIME_WITH_ZONE.test(value) && hasRealDay(value)) return Date.parse(value);
  return Number.isSafeInteger(value) ? Number(value) : Number.NaN;
}

/** `Date.parse` takes 30 February for a day in March. */
function hasRealDay(time: string): boolean {
  const day = time.slice(0, 10);
  return new Date(day).toJSON()?.startsWith(day) === true;
}

function areOffsets(value: unknown): value is GivenOffsets {
  const isOffset = ([partition, offset]: [string, unknown]): boolean =>
    /^(0|[1-9]\d*)$/.test(partition) && Number.isSafeInteger(offset) && Number(offset) >= 0;
  return hasOnly(value, ([, partitions]) => hasOnly(partitions, isOffset));
}

function hasOnly(value: unknown, fits: (entry: [string, unknown]) => boolean): boolean {
  const entries = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return entries.length > 0 && entries.every(fits);
}
