/** A call represents one record from its arrival until its results are emitted. */
export interface Call {
  /** The input is a copy that the user's code never sees, so a checkpoint stores the record as it arrived. */
  readonly input: unknown;
  readonly time: number;
  readonly split: number;
  readonly bytes: number;
  readonly segment: Segment;
  results: readonly unknown[] | undefined;
}

/** A segment holds the calls between two watermarks. */
interface Segment {
  /** `calls` holds the calls that are not yet emitted, in the order of their records. */
  readonly calls: Set<Call>;
  /**
   * In ordered mode, `front` is the next call to emit. One iterator is kept, since each new one would scan
   * the deleted calls again.
   */
  front: Call | undefined;
  readonly behindFront: Iterator<Call, undefined>;
  /** In unordered mode, `finished` holds the calls that have results, in the order in which they finished. */
  finished: Call[];
  /** The watermark that follows these calls is undefined until it arrives. */
  watermark: number | undefined;
}

/**
 * The queue decides when a call may start and when its results may be emitted. No result ever crosses a
 * watermark.
 */
export class CallQueue {
  /** `bytes` is the approximate size of all inputs. */
  bytes = 0;
  readonly #isOrdered: boolean;
  readonly #capacity: number;
  readonly #segments: Segment[] = [];
  #unstarted: (Call | undefined)[] = [];
  #nextToStart = 0;
  #capacityUsed = 0;

  constructor(isOrdered: boolean, capacity: number) {
    this.#isOrdered = isOrdered;
    this.#capacity = capacity;
  }

  get isEmpty(): boolean {
    return this.#segments.length === 0;
  }

  /** Whether some calls are waiting for capacity. */
  get hasBacklog(): boolean {
    return this.#nextToStart < this.#unstarted.length;
  }

  /** Returns all calls that are not yet emitted, in the order of their records. */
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

  /**
   * Returns the next call to start, if there is one and there is capacity. A call uses capacity until it is
   * emitted.
   */
  takeStartable(): Call | undefined {
    if (!this.hasBacklog || this.#capacityUsed === this.#capacity) return undefined;
    this.#capacityUsed++;
    const call = this.#unstarted[this.#nextToStart];
    // The list must not keep the call, whose results may be large.
    this.#unstarted[this.#nextToStart++] = undefined;
    // Compacting the list once half of it has started takes constant amortised time, however long the
    // backlog.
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

  /** Removes and returns the calls whose results may be emitted before the next watermark. */
  takeFinished(): Call[] {
    const [segment] = this.#segments;
    if (!segment) return [];
    const taken = this.#isOrdered ? finishedAtFront(segment) : segment.finished;
    segment.finished = [];
    for (const call of taken) {
      segment.calls.delete(call);
      this.bytes -= call.bytes;
    }
    this.#capacityUsed -= taken.length;
    return taken;
  }

  /** Removes and returns the next watermark, if all calls before it have been taken. */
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
