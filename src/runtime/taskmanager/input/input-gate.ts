import type { ChannelItem, LoopMarker } from '../../exchange/output-channel.js';
import { recordCountOf, type Batch } from '../../batch/batch.js';
import type { Work } from '../../operators/operator.js';
import { BarrierHandler, type BarrierHandlerOptions } from '../checkpoints/barrier-handler.js';
import { InputChannel, type ChannelTraits, type Subscribe } from '../../exchange/input-channel.js';
import { LoopHead, type LoopContext, type LoopPeers } from './loop-head.js';
import type { InputReading } from '../measure/reading.js';
import type { RestoredInput } from '../checkpoints/read-in-flight.js';
import { Slicer } from './slicer.js';
import type { SubtaskCheckpointCoordinator } from '../checkpoints/subtask-checkpoint-coordinator.js';
import type { TaskInput } from './task-input.js';
import { WatermarkValve } from './watermark-valve.js';

export interface GateSetup {
  readonly channels: readonly (ChannelTraits & { readonly subscribe: Subscribe })[];
  /** Each channel may have this many batches in flight. */
  readonly credits: number;
  /**
   * Whether a channel that has delivered a barrier waits for the others. Without alignment, the job is
   * at-least-once.
   */
  readonly aligns: boolean;
  /** Whether a slow chain gets its batches in slices, so that it is soon free for an unaligned barrier. */
  readonly slices?: boolean;
  /** Only a task at the start of a loop has peers. */
  readonly loopPeers?: LoopPeers | undefined;
}

/** Reads a task's input channels in turn, and combines their barriers, watermarks and ends. */
export class InputGate implements TaskInput {
  readonly #setup: GateSetup;
  readonly #task: LoopContext;
  readonly #barrierOptions: BarrierHandlerOptions;
  readonly #live: readonly InputChannel[];
  /** The inputs are the live channels other than feedback. Only they hold back the watermark and the end. */
  readonly #inputs: readonly InputChannel[];
  readonly #restored: InputChannel[] = [];
  readonly #valve: WatermarkValve;
  readonly #slicer: Slicer | undefined;
  readonly #loop: LoopHead | undefined;
  #barriers: BarrierHandler;
  /** A task further along a loop collects the loop markers of the current round here. */
  #loopMarkers: LoopMarker[] = [];
  #turn = 0;
  #bytesIn = 0;
  #ended = false;

  constructor(setup: GateSetup, task: LoopContext, coordinator: SubtaskCheckpointCoordinator) {
    this.#setup = setup;
    this.#task = task;
    this.#live = setup.channels.map((traits) => new InputChannel(traits));
    this.#inputs = this.#live.filter(({ traits }) => !traits.feedback);
    this.#valve = new WatermarkValve(this.#inputs.length);
    this.#slicer = setup.slices ? new Slicer() : undefined;
    const feedback = this.#live.filter(({ traits }) => traits.feedback);
    this.#barrierOptions = { aligns: setup.aligns, coordinator, clock: task.clock };
    this.#barriers = new BarrierHandler(this.#live, this.#barrierOptions);
    this.#loop =
      setup.loopPeers &&
      new LoopHead(setup.loopPeers, feedback, task, {
        awaitsBarrier: () => coordinator.awaitsBarrier,
        isBlocked: (channel) => this.#barriers.isBlocked(channel),
      });
  }

  get hasUrgentBarrier(): boolean {
    return this.#barriers.hasUrgentBarrier;
  }

  get reading(): InputReading {
    const valve = this.#valve;
    const isSecond = (channel: number): boolean => this.#inputs[channel]?.traits.second === true;
    const hasTwoInputs = this.#inputs.some(({ traits }) => traits.second);
    const slowest = valve.slowest();
    return {
      bytesIn: this.#bytesIn,
      slowestInput: slowest === undefined ? undefined : this.#inputs[slowest]?.traits.sender,
      inputWatermarks: hasTwoInputs
        ? [valve.watermarkOf((channel) => !isSecond(channel)), valve.watermarkOf(isSecond)]
        : undefined,
    };
  }

  /**
   * Queues the snapshot's in-flight records ahead of any new ones. Call it before `open`. Between two
   * restored inputs the watermark rises to that of the next, and after the last to the step's own.
   */
  restore(inputs: readonly RestoredInput[], stepWatermark = -Infinity): void {
    for (const [index, { name, input, batches }] of inputs.entries()) {
      const next = Math.min(stepWatermark, inputs[index + 1]?.watermark ?? Infinity);
      const channel = new InputChannel({ ...input, input: name, restored: true });
      for (const batch of batches) {
        channel.push({ type: 'records', batch, watermark: batch === batches.at(-1) ? next : -Infinity });
      }
      this.#restored.push(channel);
    }
    this.#barriers = new BarrierHandler([...this.#restored, ...this.#live], this.#barrierOptions);
  }

  open(): void {
    this.#loop?.open();
    for (const [index, { subscribe, feedback }] of this.#setup.channels.entries()) {
      const channel = this.#live[index] as InputChannel;
      const credits = feedback ? Infinity : this.#setup.credits;
      channel.subscription = subscribe({
        credits,
        onItem: (item, bytes) => this.#receive(item, channel, bytes),
      });
    }
  }

  pollBarrier(): Work | undefined {
    const due = this.#barriers.dueBarrier;
    if (!due || (due.afterwards === 'drain' && this.#loop?.hasEnded === false)) return undefined;
    return this.#takeSnapshot();
  }

  poll(): Work | undefined {
    const restored = this.#restored.find(({ isEmpty }) => !isEmpty);
    if (restored) return this.#take(restored);
    return this.#pollLoop() ?? this.#pollEnd() ?? this.#pollChannels();
  }

  close(): void {
    this.#loop?.close();
    for (const { subscription } of this.#live) subscription?.close();
  }

  /** Runs as an item arrives, outside the mailbox. The task takes the item later, in `#take`. */
  #receive(item: ChannelItem, channel: InputChannel, encodedBytes = 0): void {
    this.#bytesIn += encodedBytes;
    if (item.type === 'barrier') {
      this.#barriers.onBarrier(item.barrier, channel);
    } else {
      channel.push(item);
      this.#barriers.onItem(item, channel, encodedBytes);
      if (channel.traits.feedback) this.#loop?.onFeedback();
    }
    this.#task.wake();
  }

  // oxlint-disable-next-line require-yield -- the synchronous part of a snapshot never waits
  *#takeSnapshot(): Work {
    this.#barriers.takeSnapshot();
  }

  #pollLoop(): Work | undefined {
    const [marker] = this.#loopMarkers;
    if (!this.#loop && !marker) return undefined;
    const outside = this.#inputs.filter(({ traits }) => !traits.inLoop);
    if (!outside.every((channel) => channel.ended || this.#barriers.hasDrained(channel))) return undefined;
    if (this.#loop) return this.#loop.poll();

    const hasAllMarkers = this.#loopMarkers.length === this.#inputs.length - outside.length;
    if (!marker || !hasAllMarkers || this.#task.holdsRecords()) return undefined;
    this.#loopMarkers = [];
    return this.#task.forwardLoopMarker(marker);
  }

  #pollEnd(): Work | undefined {
    if (this.#ended || this.#loop?.hasEnded === false || !this.#inputs.every(({ ended }) => ended)) {
      return undefined;
    }
    // An async step may have received more records behind a loop's final watermark.
    if (this.#task.holdsRecords()) return undefined;
    this.#ended = true;
    return this.#endInput();
  }

  // oxlint-disable-next-line require-yield -- the final watermark has passed already
  *#endInput(): Work {
    this.#task.endInput();
  }

  #pollChannels(): Work | undefined {
    const barriers = this.#barriers;
    const admitsInput = this.#loop?.admitsInput() ?? true;
    for (let tried = 0; tried < this.#live.length; tried++) {
      this.#turn = (this.#turn + 1) % this.#live.length;
      const channel = this.#live[this.#turn] as InputChannel;
      if (channel.isEmpty || barriers.isBlocked(channel)) continue;
      if (admitsInput || channel.traits.feedback) return this.#take(channel);
    }
    return undefined;
  }

  *#take(channel: InputChannel): Work {
    const { taken, traits } = channel;
    const item = channel.take(this.#slicer?.size ?? Infinity);
    this.#loop?.onTaken(item);
    if (item.type === 'records') {
      if (item.batch.values.length > 0) yield* this.#process(item.batch);
      yield* this.#advance(channel, item.watermark, item.idle === true);
      if (channel.taken > taken && !traits.feedback) channel.subscription?.credit();
    } else if (item.type === 'end') {
      channel.ended = true;
      yield* this.#advance(channel, Infinity, false);
    } else if (item.type === 'loopMarker' && !traits.feedback) {
      this.#loopMarkers.push(item);
    }
  }

  *#process(batch: Batch): Work {
    const startedAt = this.#task.clock.steadyNow();
    this.#task.counters.recordsIn += recordCountOf(batch);
    yield* this.#task.head.process(batch);
    this.#slicer?.record(batch.values.length, this.#task.clock.steadyNow() - startedAt);
  }

  *#advance(channel: InputChannel, watermark: number, isIdle: boolean): Work {
    const { head, counters } = this.#task;
    if (channel.traits.restored && watermark > -Infinity) yield* head.advance(watermark);
    if (channel.traits.feedback || channel.traits.restored) return;
    const valve = this.#valve;
    const { watermark: before, isIdle: wasIdle } = valve;
    valve.update(this.#inputs.indexOf(channel), watermark, isIdle);
    if (wasIdle && !valve.isIdle) head.setIdle(false);

    if (valve.watermark > before && valve.watermark === Infinity && this.#loop) {
      // The final watermark waits for the loop to end. Until then, this subtask must not hold back those that
      // still have input.
      head.setIdle(true);
    } else if (valve.watermark > before) {
      counters.watermark = valve.watermark;
      yield* head.advance(valve.watermark);
    }
    if (!wasIdle && valve.isIdle) head.setIdle(true);
  }
}
