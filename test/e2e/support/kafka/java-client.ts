// This file sends requests to Client.java.
import { randomBytes } from 'node:crypto';
import { createInterface } from 'node:readline';
import { QUICK_START, startJava } from './java.js';

export interface JavaMessage {
  readonly partition?: number;
  readonly key?: string | null;
  readonly value: string | null;
  readonly timestamp?: number;
  readonly headers?: Record<string, string>;
}

interface Answer {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

export class JavaClient {
  readonly #child;
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastId = 0;

  constructor(brokers: readonly string[]) {
    this.#child = startJava(QUICK_START, 'Client', brokers.join(','));
    this.#child.stderr.pipe(process.stderr);
    createInterface(this.#child.stdout).on('line', (line) => {
      const answer = JSON.parse(line) as Answer;
      this.#waiting.get(answer.id)?.(answer);
      this.#waiting.delete(answer.id);
    });
    this.#child.on('exit', () => {
      for (const [id, settle] of this.#waiting) settle({ id, error: 'The Java client has ended.' });
    });
  }

  /** Sends a request. Client.java lists the actions. */
  ask<T>(action: string, fields: object = {}): Promise<T> {
    const id = ++this.#lastId;
    this.#child.stdin.write(`${JSON.stringify({ id, action, ...fields })}\n`);
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, ({ result, error }) => (error ? reject(new Error(error)) : resolve(result as T)));
    });
  }

  /** Creates a topic, and returns its name once its leaders respond. */
  async createTopic({
    topic = `topic-${randomBytes(4).toString('hex')}`,
    partitions = 1,
    replicas = 1,
    settings = {},
  } = {}): Promise<string> {
    await this.ask('createTopic', { topic, partitions, replicas, settings });
    await this.consume(topic);
    return topic;
  }

  /** Deletes a topic, and creates one of the same name with these messages. */
  async recreateTopic(topic: string, messages: readonly string[] = []): Promise<void> {
    await this.ask('deleteTopic', { topic });
    await this.ask('createTopic', { topic });
    await this.produce(topic, messages);
  }

  /** Produces the messages, and returns the partition of each. */
  produce(
    topic: string,
    messages: readonly (JavaMessage | string)[],
    options: { transaction?: 'commit' | 'abort' | 'open'; settings?: object } = {},
  ): Promise<number[]> {
    const whole = messages.map((message) => (typeof message === 'string' ? { value: message } : message));
    return this.ask('produce', { topic, messages: whole, ...options });
  }

  consume(topic: string, isolation = 'read_committed'): Promise<Required<JavaMessage>[]> {
    return this.ask('consume', { topic, isolation });
  }

  async values(topic: string, isolation?: string): Promise<(string | null)[]> {
    return (await this.consume(topic, isolation)).map(({ value }) => value);
  }

  stop(): void {
    this.#child.kill('SIGKILL');
  }
}
