import { warnOfSurplusArguments } from '../../../api/surplus.js';
import { warnOncePerField } from '../../../support/field-changes.js';
import { AvroDecoder, IdReaders } from './avro/decoder.js';
import { AvroEncoder } from './avro/encoder.js';
import { settingsOf, type AvroOptions } from './avro/options.js';
import { rangeDecoder } from './avro/range-decoder.js';
import type { FormatContext, MessageFormat } from './format.js';
import { withInPlace } from './in-place.js';

export type { AvroOptions } from './avro/options.js';
export type { SchemaReference } from './avro/registry.js';

/**
 * Returns the format for Avro with a Schema Registry, in Confluent's wire format. The registry is first
 * contacted when the job runs.
 *
 * @example
 * kafkaSource({ brokers, topics: ['orders'], format: avro<Order>({ registry: 'http://registry:8081' }) });
 */
export function avro<T = unknown>(options: AvroOptions): MessageFormat<T> {
  warnOfSurplusArguments('avro()', arguments, 1);
  const settings = settingsOf(options);
  const readers = new IdReaders(settings);
  const format = {
    decoder: (_topic: string, context?: FormatContext) =>
      new AvroDecoder<T>(readers, warnOncePerField(context?.warn)),
    encoder: (topic: string, context?: FormatContext) =>
      new AvroEncoder<T>(settings, topic, warnOncePerField(context?.warn)),
  };
  return withInPlace(format, {
    hasFields: true,
    decoder: (usedFields) => rangeDecoder(readers, usedFields),
    encoder: (prepared: AvroEncoder<T>) => prepared.generate(),
  });
}
