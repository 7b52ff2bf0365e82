import type { Sink, Stream } from 'streamjob';
import { eventAt, WATERMARK_LAG_MS, type NexmarkEvent } from '../events/nexmark.js';

export const WINDOW_MS = 10_000;

/** The same work twice: as a job on the public API, and as the loop that a person would write by hand. */
export interface Workload<In, Row> {
  /** The numbers from 0, or the lines of the books. */
  readonly input: In extends string ? 'lines' : 'numbers';
  job(input: Stream<In>): { to(sink: Sink<Row>): unknown };
  loop(emit: (row: Row) => void): Loop<In>;
  /** Returns a hash of all the row's fields. */
  hash(row: Row): number;
}

export interface Loop<In> {
  add(input: In): void;
  /** The loop's watermark advances now and then, and last to `Infinity`. */
  advance?(watermark: number): void;
}

export interface Query<Row> {
  readonly job: (events: Stream<NexmarkEvent>) => Stream<Row>;
  readonly loop: (emit: (row: Row) => void) => Loop<NexmarkEvent>;
  readonly hash: (row: Row) => number;
}

export function nexmark<Row>({ job, loop, hash }: Query<Row>): Workload<number, Row> {
  return {
    input: 'numbers',
    job: (positions) =>
      job(
        positions
          .map(eventAt)
          .withWatermarks({ timestamp: (event) => event.time, outOfOrderness: WATERMARK_LAG_MS }),
      ),
    loop(emit) {
      const query = loop(emit);
      return {
        add: (position) => query.add(eventAt(position)),
        advance: (watermark) => query.advance?.(watermark),
      };
    },
    hash,
  };
}

/** The tumbling windows of a loop. */
export class Panes<Content> {
  readonly byEnd = new Map<number, Content>();
  readonly #sizeMs: number;
  readonly #create: () => Content;
  #latest: { end: number; content: Content } | undefined;

  constructor(sizeMs: number, create: () => Content) {
    this.#sizeMs = sizeMs;
    this.#create = create;
  }

  at(time: number): Content {
    const latest = this.#latest;
    if (latest && time < latest.end && time >= latest.end - this.#sizeMs) return latest.content;
    const end = time - (time % this.#sizeMs) + this.#sizeMs;
    const content = this.byEnd.get(end) ?? this.#create();
    this.byEnd.set(end, content);
    this.#latest = { end, content };
    return content;
  }

  closeUntil(watermark: number, visit?: (content: Content, end: number) => void): void {
    for (const [end, content] of this.byEnd) {
      if (end > watermark) continue;
      visit?.(content, end);
      this.byEnd.delete(end);
    }
  }
}
