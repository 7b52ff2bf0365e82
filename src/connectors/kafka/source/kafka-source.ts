import type { Source } from '../../../api/source.js';
import { warnOfSurplusArguments } from '../../../api/surplus.js';
import { schemaOfMessages, type KafkaMessage } from './message.js';
import { sourceSettings, type KafkaSourceOptions } from './options.js';
import type { KafkaPosition } from './position.js';

/** Options whose format alone says what the values are. */
type Plain<Format> = KafkaSourceOptions<unknown> & { readonly format: Format; readonly schema?: undefined };

/**
 * Reads Kafka topics and emits the messages' values, or with `withMetadata` a `KafkaMessage` for each.
 * The offsets are kept in checkpoints, so each message counts once.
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
    splits: async (context) => (await import('./splits.js')).listSplits(settings, context),
    discovery: settings.bounded
      ? undefined
      : {
          intervalMs: settings.discoveryMs,
          list: async () => (await import('./splits.js')).discoverSplits(settings),
        },
    open: async (context) => new (await import('./reader.js')).KafkaReader(settings, context),
  };
  return source;
}
