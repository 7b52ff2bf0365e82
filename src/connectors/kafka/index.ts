// `streamjob/kafka` has a source whose offsets are kept in checkpoints, and a sink that commits a transaction
// only after its checkpoint is complete. Together they are exactly once for `read_committed` consumers.

export type { KafkaConnection } from './connection-options.js';
export { avro, type AvroOptions, type SchemaReference } from './formats/avro.js';
export type { Decoder, Encoder, KafkaFormat, MessageFormat } from './formats/format.js';
export { kafkaSink } from './sink/kafka-sink.js';
export type { KafkaSinkOptions } from './sink/options.js';
export { kafkaSource } from './source/kafka-source.js';
export type { KafkaMessage } from './source/message.js';
export type { KafkaSourceOptions, KafkaStart } from './source/options.js';
