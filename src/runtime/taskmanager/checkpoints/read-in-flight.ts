import type { Input } from '../../../api/graph.js';
import { inputNamed } from '../../../graph/input-names.js';
import { keyGroupOf, subtaskOf } from '../../../graph/key-groups.js';
import type { StoredKey } from '../../../graph/keys.js';
import type { PlannedStep } from '../../../graph/plan.js';
import type { FileLocator } from '../../../storage/snapshot/locate.js';
import { invariant } from '../../../support/errors.js';
import type { Batch } from '../../batch/batch.js';
import { fromInFlightBlock } from '../../batch/encoding.js';
import { decodeBlocks } from '../../state/blocks.js';
import type { TaskSetup } from '../task-setup.js';

/** The records that were in flight to one input of a step, in their order. */
export interface RestoredInput {
  readonly name: string;
  readonly input: Input;
  readonly batches: Batch[];
  /** `watermark` is that of the subtask that saved the records. Under a later one, they could be late. */
  readonly watermark: number;
}

/** Reads this subtask's share of the step's in-flight records, lowest watermark first. */
export async function readInFlight(
  setup: TaskSetup,
  step: PlannedStep,
  locatorFor: (folder: string) => FileLocator,
  signal: AbortSignal,
): Promise<RestoredInput[]> {
  const { maxParallelism } = setup.plan;
  const ownsKey = (key: StoredKey): boolean =>
    subtaskOf(keyGroupOf(key, maxParallelism), maxParallelism, step.parallelism) === setup.id.subtask;
  const all: RestoredInput[] = [];
  const shares = setup.deployment.inFlight?.filter(({ uid }) => uid === step.uid) ?? [];
  for (const { folder, file, inputs, watermark = -Infinity } of shares) {
    const restored = new Map<string, RestoredInput>();
    const { store, key } = await locatorFor(folder)(file);
    for await (const block of decodeBlocks(store.read(key), file.size, store.pathOf(key))) {
      signal.throwIfAborted();
      const name = block.state;
      if (!inputs.includes(name)) continue;
      const input = inputNamed(setup.plan, step, name);
      invariant(input, `the step has no input for the records ${name}`);

      const own = restored.get(name) ?? { name, input, batches: [], watermark };
      restored.set(name, own);
      const batch = fromInFlightBlock(block, ownsKey);
      if (batch.values.length > 0) own.batches.push(batch);
    }
    all.push(...[...restored.values()].filter(({ batches }) => batches.length > 0));
  }
  return all.sort((a, b) => a.watermark - b.watermark || 0);
}
