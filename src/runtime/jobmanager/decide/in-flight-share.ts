import { inputNamed } from '../../../graph/input-names.js';
import { keyGroupRange } from '../../../graph/key-groups.js';
import type { Chain, Plan, PlannedStep } from '../../../graph/plan.js';
import { partsOfType, type SavedStep, type SnapshotMetadata } from '../../../storage/snapshot/metadata.js';
import { itemAt } from '../../../support/lists.js';
import type { InFlightRestore } from '../../control/restores.js';

export function inFlightShare(
  plan: Plan,
  chain: Chain,
  subtask: number,
  snapshot: { readonly path: string; readonly metadata: SnapshotMetadata },
): InFlightRestore[] {
  const own = keyGroupRange(plan.maxParallelism, chain.parallelism, subtask);

  const shareOf = (step: PlannedStep, saved: SavedStep): InFlightRestore[] =>
    saved.subtasks.flatMap((parts, savedSubtask) => {
      const { first, last } = keyGroupRange(plan.maxParallelism, saved.parallelism, savedSubtask);
      const isOwn = (name: string): boolean =>
        inputNamed(plan, step, name)?.partitioning.kind === 'key'
          ? first <= own.last && last >= own.first
          : savedSubtask % chain.parallelism === subtask;
      return partsOfType(parts, 'in-flight').map(({ files: [file], inputs }) => ({
        uid: step.uid,
        folder: snapshot.path,
        file,
        inputs: inputs.filter(isOwn),
        watermark: saved.progress?.[savedSubtask]?.watermark,
      }));
    });

  return chain.steps
    .map((id) => itemAt(plan.steps, id))
    .flatMap((step) =>
      snapshot.metadata.steps.filter(({ uid }) => uid === step.uid).flatMap((saved) => shareOf(step, saved)),
    )
    .filter(({ inputs }) => inputs.length > 0);
}
