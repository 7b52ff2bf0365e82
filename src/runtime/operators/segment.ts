// A segment is a run of stateless steps that one generated loop executes. It takes the place of its first step's
// operator, and does for all its steps what `buildChain` and `StepOutputs` do around each plain operator.
import type { Plan, PlannedStep } from '../../graph/plan.js';
import { readingOf } from '../../graph/used-fields/parameter.js';
import { noneChanges } from '../../graph/used-fields/readers.js';
import { isFunction, parseFunction, placesIn } from '../../graph/used-fields/syntax.js';
import { itemAt } from '../../support/lists.js';
import { checkHoldsRecords, withOwnership, type Batch } from '../batch/batch.js';
import { stepsFrom, TurnOutput, type FusedOperation, type FusedStep } from '../compile/segment-parts.js';
import { compileSegment, type Turn } from '../compile/segment.js';
import { SharedOrigin } from './code-origin.js';
import { toTime, WatermarksOperator } from './event-time/watermarks.js';
import { FlatMapResults } from './flat-map-results.js';
import type { Operator, Output, Outputs, StepCounters, Work } from './operator.js';
import type { StepProgress } from './progress/step-progress.js';
import type { StepCalls } from './step-calls.js';
import type { Tap } from './tap.js';

/** V8 neither optimises a very long function nor inlines much into it, so a longer run is divided. */
const STEPS_MAX = 12;

/** A segment needs these parts of each of its steps. */
export interface SegmentStep {
  readonly step: PlannedStep;
  readonly operator: Operator;
  readonly next: Outputs;
  readonly progress: StepProgress;
  readonly counters: StepCounters;
  readonly tap: Tap;
}

interface Member extends FusedStep, SegmentStep {
  readonly readers: readonly Member[];
}

/** Returns the steps that one loop executes from `head` on, or none if the step begins no segment. */
export function segmentFrom(plan: Plan, head: PlannedStep): PlannedStep[] {
  if (!isStateless(head)) return [];
  const members = [head];
  if (!changesNothing(head)) return members;
  let acceptsFlatMap = true;
  for (const step of members) {
    const readers = step.chained.map((id) => itemAt(plan.steps, id));
    acceptsFlatMap &&= step.operation.kind !== 'flatMap' && readers.length === 1;
    const isFusable = (reader: PlannedStep): boolean =>
      reader.operation.kind === 'flatMap'
        ? acceptsFlatMap
        : isStateless(reader) || reader.operation.kind === 'watermarks';
    // An edge must copy a record before another reader changes it. A watermarks step must see its whole batch
    // unchanged, to describe an outlier. Each therefore gets a list.
    const needsList = !isStateless(step) || plan.edges.some(({ fromStep }) => fromStep === step.id);
    if (
      !needsList &&
      readers.every(isFusable) &&
      readers.every(changesNothing) &&
      members.length + readers.length <= STEPS_MAX
    )
      members.push(...readers);
  }
  return members;
}

/**
 * Records may share an object. A step that may change one therefore runs alone, a batch at a time, so that its
 * neighbours see that object as they do on the plain path.
 */
function changesNothing({ operation }: PlannedStep): boolean {
  return 'readers' in operation && noneChanges(operation.readers);
}

function isStateless({ operation: { kind } }: PlannedStep): boolean {
  return kind === 'map' || kind === 'filter' || kind === 'flatMap';
}

export class Segment implements Output {
  readonly #head: Member;
  readonly #members: readonly Member[];
  readonly #flatMap: Member | undefined;
  readonly #calls: StepCalls;
  readonly #origin: SharedOrigin;
  readonly #results = new FlatMapResults();
  readonly #turn: Turn;

  /** `steps` are the running steps of `segmentFrom`, in its order. */
  constructor(steps: readonly SegmentStep[], calls: StepCalls) {
    this.#head = memberOf(itemAt(steps, 0), steps);
    this.#members = stepsFrom(this.#head);
    this.#flatMap = this.#members.find(({ operation }) => operation.kind === 'flatMap');
    this.#calls = calls;
    this.#origin = new SharedOrigin(steps.map(({ step }) => step));
    this.#turn = compileSegment(this.#head, { marker: this.#origin, expansion: this.#results, toTime });
  }

  process(batch: Batch): Work {
    // A sample needs the lists between the steps, which only the plain operators make.
    if (this.#members.some(({ readers, tap }) => readers.length > 0 && tap.hasListeners))
      return this.#head.operator.process(batch);
    checkHoldsRecords(batch);
    // Work on one batch that never ends is the flatMap's.
    return this.#flatMap ? this.#as(this.#flatMap, () => this.#run(batch)) : this.#run(batch);
  }

  advance(watermark: number): Work {
    return this.#advanceFrom(this.#head, watermark);
  }

  *#run(batch: Batch): Work {
    for (let index = 0, hasMore = batch.values.length > 0; hasMore;) {
      index = this.#origin.run(this.#turn, batch, index);
      yield* this.#passOn(this.#head);
      hasMore = index < batch.values.length || this.#results.hasMore;
      if (hasMore || this.#flatMap) yield;
    }
  }

  /** Counts what the step has emitted in the turn, and passes the lists of its exits on. */
  *#passOn(member: Member): Work {
    const { readers, output, counters, tap } = member;
    const batch = output.take();
    if (readers.length === 0) {
      if (output.count > 0) yield* this.#as(member, () => leave(member, batch));
      return;
    }
    counters.recordsOut += output.count;
    tap.currentBatch = batch;
    for (const reader of readers) {
      reader.counters.recordsIn += output.count;
      yield* this.#passOn(reader);
    }
    tap.currentBatch = undefined;
  }

  *#advanceFrom(member: Member, watermark: number): Work {
    const { readers, counters, operator } = member;
    if (readers.length === 0) return yield* this.#as(member, () => operator.advance(watermark));
    counters.outputWatermark = Math.max(counters.outputWatermark, watermark);
    for (const reader of readers) {
      reader.counters.inputWatermark = Math.max(reader.counters.inputWatermark, watermark);
      yield* this.#advanceFrom(reader, reader.progress.advance(watermark));
    }
  }

  /** The chain has entered the first step already. */
  #as(member: Member, work: () => Work): Work {
    return member === this.#head ? work() : this.#calls.work(member.step, work);
  }
}

function memberOf(running: SegmentStep, steps: readonly SegmentStep[]): Member {
  const { id, name, operation, chained } = running.step;
  const readers = chained.flatMap((next) => steps.filter(({ step }) => step.id === next));
  return {
    ...running,
    id,
    name,
    operation: operation as FusedOperation,
    fieldsRead: fieldsReadBy(operation as FusedOperation),
    readers: readers.map((reader) => memberOf(reader, steps)),
    output: new TurnOutput(),
  };
}

function fieldsReadBy({ readers: [reader] = [] }: FusedOperation): readonly string[] | undefined {
  const parsed = reader && 'read' in reader ? parseFunction(reader.read) : undefined;
  // A generator or an inner function may read the record later, when another branch has changed it.
  if (
    !parsed ||
    parsed.generator ||
    placesIn([...parsed.params, parsed.body]).some(({ node }) => isFunction(node))
  )
    return undefined;
  return readingOf(parsed, { record: 0 })?.fields;
}

function leave({ step, operator, next, output }: Member, batch: Batch): Work {
  if (operator instanceof WatermarksOperator) return operator.processTimed(batch, output.newest);
  return next.process(step.emitsFreshObjects ? withOwnership(batch, true) : batch);
}
