import type { Source } from 'streamjob';
import { kafkaSource, type KafkaMessage } from 'streamjob/kafka';
import { z } from 'zod';

const common = { brokers: ['kafka:9092'], topics: ['orders'] };

export const texts: Source<string> = kafkaSource({ ...common, format: 'text' });
export const bytes: Source<Buffer> = kafkaSource({ ...common, format: 'bytes' });

const checked = kafkaSource({ ...common, format: 'json', schema: z.number(), withMetadata: true });
export const messages: Source<KafkaMessage<number>> = checked;

const unchecked = kafkaSource({ ...common, format: 'json' });
// @ts-expect-error JSON is unknown until a type or a schema says more.
export const guessed: Source<string> = unchecked;
