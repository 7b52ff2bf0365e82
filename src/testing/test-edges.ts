// Test edges have no buffers or delays: what a step emits is in the next task's queue at once.
import type { Edge } from '../graph/plan.js';
import type { TargetChooser } from '../graph/targets.js';
import { detach } from '../runtime/values/copier.js';
import { Packer } from '../runtime/exchange/packer.js';
import { BatchBuilder } from '../runtime/batch/batch-builder.js';
import { forSecondInput, type Batch } from '../runtime/batch/batch.js';
import type { OperatorInput, Work } from '../runtime/operators/operator.js';
import { WatermarkValve } from '../runtime/taskmanager/input/watermark-valve.js';
import { itemAt } from '../support/lists.js';
import type { TestTask } from './test-task.js';

/** A test gate is the receiving end of all channels that lead to one task. */
export class TestGate {
  /** The task is set once it is built, which is before anything is sent. */
  task: TestTask | undefined;
  #channels = 0;
  #valve: WatermarkValve | undefined;

  addChannel(): number {
    return this.#channels++;
  }

  deliver(batch: Batch): void {
    const { task } = this;
    task?.enqueue(() => task.chain.head.process(batch));
  }

  update(channel: number, watermark: number, isIdle: boolean): void {
    this.task?.enqueue(() => this.#advance(channel, watermark, isIdle));
  }

  *#advance(channel: number, watermark: number, isIdle: boolean): Work {
    const valve = (this.#valve ??= new WatermarkValve(this.#channels));
    const before = valve.watermark;
    valve.update(channel, watermark, isIdle);
    if (!this.task) return;
    if (valve.watermark > before) yield* this.task.chain.head.advance(valve.watermark);
    this.task.chain.head.setIdle(valve.isIdle);
    if (valve.watermark === Infinity) this.task.hasEnded = true;
  }
}

export class TestEdge implements OperatorInput {
  readonly #edge: Edge;
  /** The chooser is undefined for a broadcast. */
  readonly #choose: TargetChooser | undefined;
  readonly #gates: readonly TestGate[];
  /** A feedback edge has no channels, since it holds back no watermark. */
  readonly #channels: readonly number[];
  readonly #packer: Packer;
  #watermark = -Infinity;
  #isIdle = false;

  constructor(edge: Edge, gates: readonly TestGate[], choose: TargetChooser | undefined) {
    this.#edge = edge;
    this.#gates = gates;
    this.#choose = choose;
    this.#channels = edge.feedback ? [] : gates.map((gate) => gate.addChannel());
    this.#packer = new Packer(edge.partitioning);
  }

  *process(batch: Batch): Work {
    for (const [target, builder] of this.#partition(batch).entries()) {
      if (builder.size === 0) continue;
      const share = builder.take();
      this.#gates[target]?.deliver(this.#edge.second ? forSecondInput(share) : share);
    }
    yield;
  }

  *advance(watermark: number): Work {
    this.#watermark = watermark;
    yield this.#sendWatermark();
  }

  setIdle(isIdle: boolean): void {
    if (isIdle === this.#isIdle) return;
    this.#isIdle = isIdle;
    this.#sendWatermark();
  }

  #sendWatermark(): undefined {
    this.#channels.forEach((channel, index) =>
      this.#gates[index]?.update(channel, this.#watermark, this.#isIdle),
    );
  }

  #partition(batch: Batch): BatchBuilder[] {
    const builders = this.#gates.map(() => new BatchBuilder());
    for (let start = 0; start < batch.values.length;) {
      const outbound = this.#packer.pack(batch, start);
      start += outbound.values.length;
      for (const [index, value] of outbound.values.entries()) {
        const key = outbound.keys?.[index];
        const targets = this.#choose ? [itemAt(builders, this.#choose(value, key))] : builders;
        for (const builder of targets) builder.add(detach(value), outbound.times?.[index] ?? Number.NaN, key);
      }
    }
    return builders;
  }
}
