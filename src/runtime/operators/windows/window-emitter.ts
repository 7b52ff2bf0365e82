import { detach } from '../../values/copier.js';
import type { WindowOutput } from '../../../api/windows/operations.js';
import { Emitter } from '../emitter.js';
import { LateUse } from '../late-use.js';
import { BATCH_RECORDS } from '../../batch/batch.js';
import type { OperatorSetup, Outputs, StepCounters, Work } from '../operator.js';

const CHUNKS_PER_TURN = 64;

interface Pairs {
  readonly left: unknown[];
  readonly right: unknown[];
  readonly join: (left: unknown, right: unknown) => unknown;
  readonly time: number;
}

/** A window emitter emits the results, pairs and late records of windows and joins. */
export class WindowEmitter extends Emitter implements WindowOutput {
  readonly lateUse: LateUse;
  readonly #next: Outputs;
  readonly #counters: StepCounters;
  #waitingPairs: Pairs[] = [];
  #waitingCount = 0;
  #chunksRead = 0;

  constructor(setup: OperatorSetup) {
    const lateUse = new LateUse(setup);
    super(setup.next, lateUse);
    this.lateUse = lateUse;
    this.#next = setup.next;
    this.#counters = setup.counters;
  }

  override get isFull(): boolean {
    return super.isFull || this.#waitingCount >= BATCH_RECORDS || this.#chunksRead >= CHUNKS_PER_TURN;
  }

  /**
   * Counts a chunk read. Reading many records ends a turn, as emitting many does, so that the backend can
   * evict them.
   */
  onChunkRead(): void {
    this.#chunksRead++;
  }

  emitPairs(left: unknown[], right: unknown[], join: Pairs['join']): void {
    if (left.length === 0 || right.length === 0) return;
    this.#waitingPairs.push({ left, right, join, time: this.time });
    this.#waitingCount += left.length * right.length;
  }

  /** Emits a late record to the late output, or counts it as dropped if nothing reads that output. */
  late(record: unknown, time: number, sideOutput: string | undefined): void {
    if (sideOutput === undefined || !this.#next.side(sideOutput)) {
      this.#counters.lateRecords++;
      return;
    }
    this.time = time;
    this.addTo(sideOutput, record);
  }

  override *flush(): Work {
    const hasReadChunks = this.#chunksRead > 0;
    this.#chunksRead = 0;
    if (this.#waitingCount > 0) yield* this.#joinPairs();
    yield* super.flush();
    if (hasReadChunks) yield;
  }

  *#joinPairs(): Work {
    const waiting = this.#waitingPairs;
    this.#waitingPairs = [];
    this.#waitingCount = 0;
    for (const pairs of waiting) {
      this.time = pairs.time;
      for (let done = 0; done < pairs.left.length * pairs.right.length;) {
        done = this.#joinSome(pairs, done);
        if (!this.isFull) continue;
        yield* super.flush();
        yield;
      }
    }
  }

  /** The function gets copies, since it may change a record that has further partners. */
  #joinSome({ left, right, join }: Pairs, done: number): number {
    for (; done < left.length * right.length && !this.isFull; done++) {
      this.add(join(detach(left[Math.floor(done / right.length)]), detach(right[done % right.length])));
    }
    return done;
  }
}
