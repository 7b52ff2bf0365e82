// The Kafka source. Each partition is one split, whose position is its next offset and the identity of its
// topic. Checkpoints alone decide where reading resumes: the offsets that are committed to a group are only
// for monitoring and for a first start.

import { skippingUnusedFields } from '../../../api/skipping-sources.js';
import type { Source } from '../../../api/source.js';
import { warnOfSurplusArguments } from '../../../api/surplus.js';
import { schemaOfMessages, type KafkaMessage } from './message.js';
import { sourceSettings, type KafkaSourceOptions } from './options.js';
import type { KafkaPosition } from './position.js';

/** With these options, the format alone determines the type of the values. */
type Plain<Format> = KafkaSourceOptions<unknown> & { readonly format: Format; readonly schema?: undefined };

/**
 * Reads Kafka topics and emits the messages' values, or with `withMetadata` a `KafkaMessage` for each. The
 * offsets are stored in checkpoints, so each message counts once.
 *
 * @example
 * env.from(kafkaSource<Order>({ brokers: ['kafka:9092'], topics: ['orders'], format: 'json' }));
 */
export function kafkaSource(options: Plain<'text'> & { readonly withMetadata?: false }): Source<string>;
export function kafkaSource(options: Plain<'bytes'> & { readonly withMetadata?: false }): Source<Buffer>;
export function kafkaSource(
  options: Plain<'text'> & { readonly withMetadata: true },
): Source<KafkaMessage<string>>;
export function kafkaSource<Value = unknown, Key = string>(
  options: KafkaSourceOptions<Value, Key> & { readonly withMetadata: true },
): Source<KafkaMessage<Value, Key>>;
export function kafkaSource<Value = unknown>(
  options: KafkaSourceOptions<Value> & { readonly withMetadata?: false },
): Source<Value>;
export function kafkaSource(options: KafkaSourceOptions<unknown, unknown>): Source<unknown> {
  warnOfSurplusArguments('kafkaSource()', arguments, 1);
  const settings = sourceSettings(options);
  const { schema, onBadRecord, withMetadata } = options;
  // The library takes most of a second to load, so only a process that talks to Kafka imports it.
  const source: Source<unknown, KafkaPosition> = {
    name: 'kafka',
    schema: schema && withMetadata ? schemaOfMessages(schema) : schema,
    onBadRecord,
    splits: async (context) => (await import('./enumerator.js')).listSplits(settings, context),
    discovery: settings.bounded
      ? undefined
      : {
          intervalMs: settings.discoveryMs,
          list: async () => (await import('./enumerator.js')).discoverSplits(settings),
        },
    open: async (context) => new (await import('./reader.js')).KafkaReader(settings, context),
  };
  return skippingUnusedFields(source);
}
