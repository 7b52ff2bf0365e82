/** One record, from its arrival until its results are emitted. */
export interface Call {
  /** A copy that the user's code never sees, so a checkpoint stores the record as it came. */
  readonly input: unknown;
  readonly time: number;
  readonly split: number;
  readonly bytes: number;
  readonly segment: Segment;
  results: readonly unknown[] | undefined;
}

/** The calls between two watermarks. */
interface Segment {
  /** Those not yet emitted, in the order of their records. */
  readonly calls: Set<Call>;
  /** If results keep their order: the next call to leave. A new iterator would skip all deleted ones anew. */
  front: Call | undefined;
  readonly behindFront: Iterator<Call, undefined>;
  /** If results may leave in any order: those that have theirs, in the order in which they got them. */
  finished: Call[];
  /** The one that follows these calls, once it has come. */
  watermark: number | undefined;
}

/** Decides when a call may start and when its results may leave. No result ever crosses a watermark. */
export class CallQueue {
  /** Roughly, of all inputs. */
  bytes = 0;
  readonly #isOrdered: boolean;
  readonly #capacity: number;
  readonly #segments: Segment[] = [];
  #unstarted: (Call | undefined)[] = [];
  #nextToStart = 0;
  #placesTaken = 0;

  constructor(isOrdered: boolean, capacity: number) {
    this.#isOrdered = isOrdered;
    this.#capacity = capacity;
  }

  get isEmpty(): boolean {
    return this.#segments.length === 0;
  }

  /** Whether some calls wait for a place. */
  get hasBacklog(): boolean {
    return this.#nextToStart < this.#unstarted.length;
  }

  /** All that are not yet emitted, in the order of their records. */
  get calls(): Call[] {
    return this.#segments.flatMap(({ calls }) => [...calls]);
  }

  get oldestUnfinished(): Call | undefined {
    for (const { calls } of this.#segments) for (const call of calls) if (!call.results) return call;
    return undefined;
  }

  add(input: unknown, time: number, split: number, bytes: number): void {
    const last = this.#segments.at(-1);
    const segment = last && last.watermark === undefined ? last : this.#addSegment();
    const call: Call = { input, time, split, bytes, segment, results: undefined };
    segment.calls.add(call);
    this.#unstarted.push(call);
    this.bytes += bytes;
  }

  addWatermark(watermark: number): void {
    const segment = this.#segments.at(-1) ?? this.#addSegment();
    segment.watermark = Math.max(segment.watermark ?? -Infinity, watermark);
  }

  /** The next call to start, if there is one and a place for it. It keeps the place until it is emitted. */
  takeStartable(): Call | undefined {
    if (!this.hasBacklog || this.#placesTaken === this.#capacity) return undefined;
    this.#placesTaken++;
    const call = this.#unstarted[this.#nextToStart];
    // The list must not keep the call, whose results may be large.
    this.#unstarted[this.#nextToStart++] = undefined;
    // Dropping started calls by halves costs the same for each, however long the backlog.
    if (2 * this.#nextToStart >= this.#unstarted.length) {
      this.#unstarted = this.#unstarted.slice(this.#nextToStart);
      this.#nextToStart = 0;
    }
    return call;
  }

  finish(call: Call, results: readonly unknown[]): void {
    call.results = results;
    if (!this.#isOrdered) call.segment.finished.push(call);
  }

  /** Removes the calls whose results may leave before the next watermark. */
  takeFinished(): Call[] {
    const [segment] = this.#segments;
    if (!segment) return [];
    const taken = this.#isOrdered ? finishedAtFront(segment) : segment.finished;
    segment.finished = [];
    for (const call of taken) {
      segment.calls.delete(call);
      this.bytes -= call.bytes;
    }
    this.#placesTaken -= taken.length;
    return taken;
  }

  /** Removes the next watermark, if all calls before it have been taken. */
  takeWatermark(): number | undefined {
    return this.#segments[0]?.calls.size === 0 ? this.#segments.shift()?.watermark : undefined;
  }

  #addSegment(): Segment {
    const calls = new Set<Call>();
    const segment: Segment = {
      calls,
      front: undefined,
      behindFront: calls.values(),
      finished: [],
      watermark: undefined,
    };
    this.#segments.push(segment);
    return segment;
  }
}

function finishedAtFront(segment: Segment): Call[] {
  const finished: Call[] = [];
  segment.front ??= segment.behindFront.next().value;
  while (segment.front?.results) {
    finished.push(segment.front);
    segment.front = segment.behindFront.next().value;
  }
  return finished;
}
