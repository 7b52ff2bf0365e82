import type { Sink } from '../../../api/sink.js';
import { warnOfSurplusArguments } from '../../../api/surplus.js';
import { sinkSettings, type KafkaSinkOptions } from './options.js';
import type { PendingTransaction } from './pending.js';

/**
 * Writes to a Kafka topic. Unless told otherwise it writes in transactions, so that a `read_committed`
 * consumer sees each record once, when its checkpoint is complete.
 *
 * @example
 * totals.to(kafkaSink({ brokers: ['kafka:9092'], topic: 'totals', format: 'json', key: (row) => row.user }));
 */
export function kafkaSink<T, Value = T>(options: KafkaSinkOptions<T, Value>): Sink<T> {
  warnOfSurplusArguments('kafkaSink()', arguments, 1);
  const settings = sinkSettings(options);
  // The library takes most of a second to load, so only a process that talks to Kafka imports it.
  const sink: Sink<T, PendingTransaction> = {
    name: 'kafka',
    open: async (context) => (await import('./writer.js')).openWriter(settings, context),
    // Also at least once, for what the job prepared before it was changed to that.
    commit: async (pending, context) => (await import('./commit.js')).commitAll(settings, pending, context),
  };
  return sink;
}
