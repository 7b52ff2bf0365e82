// Reads the timestamp and headers of a message, with a warning for each part that cannot be kept as it
// is.
import { nameOf, type TopicPartition } from '../client/metadata.js';
import type { BatchReader } from '../records/batch-reader.js';
import type { WarnOnce } from '../warn-once.js';
import type { KafkaMessage } from './message.js';

export type Envelope = Pick<KafkaMessage<never>, 'timestamp' | 'headers' | 'allHeaders'>;

export class EnvelopeReader {
  readonly #topicPartition: TopicPartition;
  readonly #allHeaders: boolean | undefined;
  readonly #warnOnce: WarnOnce;

  constructor(topicPartition: TopicPartition, allHeaders: boolean | undefined, warnOnce: WarnOnce) {
    this.#topicPartition = topicPartition;
    this.#allHeaders = allHeaders;
    this.#warnOnce = warnOnce;
  }

  read(reader: BatchReader): Envelope {
    const { offset, timestamp } = reader;
    const allHeaders = reader.hasHeaders ? reader.headers() : [];
    const headers = allHeaders.length > 0 ? this.#byName(allHeaders, offset) : {};
    if (!Number.isSafeInteger(timestamp)) {
      const problem = `has the timestamp ${timestamp}, which is rounded. Its producer must write milliseconds.`;
      this.#warn('timestamp', offset, problem);
    }
    return this.#allHeaders ? { timestamp, headers, allHeaders } : { timestamp, headers };
  }

  #byName(allHeaders: readonly [string, Buffer | null][], offset: number): Envelope['headers'] {
    const headers = Object.fromEntries(allHeaders);
    const mayRepeat = this.#allHeaders === undefined && allHeaders.length > 1;
    if (mayRepeat && Object.keys(headers).length < allHeaders.length) {
      const names = allHeaders.map(([name]) => name).sort();
      const repeated = names.find((name, index) => name === names[index + 1]);
      const problem =
        `has the header "${repeated}" more than once, and "headers" keeps only the last value. ` +
        'Set "allHeaders" to true to get every value, or to false to accept that.';
      this.#warn('repeated header', offset, problem);
    }
    if (allHeaders.some(([name]) => name.includes('\uFFFD'))) {
      const problem = 'has a header with U+FFFD in its name, which stands for bytes that are not UTF-8.';
      this.#warn('header name', offset, problem);
    }
    return headers;
  }

  #warn(subject: string, offset: number, problem: string): void {
    this.#warnOnce(subject, () => `${nameOf(this.#topicPartition)}, offset ${offset} ${problem}`);
  }
}
