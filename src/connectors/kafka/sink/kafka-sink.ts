// The Kafka sink. For exactly-once delivery, each subtask writes a checkpoint's records in one transaction
// and hands it to the checkpoint as a committable. The JobManager commits it once the checkpoint is complete.

import type { Sink } from '../../../api/sink.js';
import { warnOfSurplusArguments } from '../../../api/surplus.js';
import { sinkSettings, type KafkaSinkOptions } from './options.js';
import type { PendingTransaction } from './pending.js';

/**
 * Writes records to one Kafka topic. By default it writes in transactions, so that a `read_committed`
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
    // An at-least-once sink commits too, since the job may have prepared transactions before an upgrade.
    commit: async (pending, context) =>
      (await import('./committer.js')).commitAll(settings, pending, context),
  };
  return sink;
}
