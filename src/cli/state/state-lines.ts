// Turns a state's entries into the objects that a dump prints.
import { toUserKey, type StoredKey } from '../../graph/keys.js';
import { fromEncodedValue } from '../../runtime/values/codec.js';
import { NEXT_INDEX } from '../../runtime/operators/process/state/list.js';
import type { TimedCell } from '../../runtime/operators/process/state/keyed-state.js';
import { STATE } from '../../runtime/operators/windows/states.js';
import { savedEntries, type SavedEntry, type SavedFiles } from '../../runtime/state/saved-entries.js';
import { isKeyedPart, type SavedStep } from '../../storage/snapshot/metadata.js';
import type { StateDescriptor } from '../../storage/snapshot/model.js';

export type Line = Readonly<Record<string, unknown>>;

export interface StateLines {
  readonly state: string;
  readonly lines: readonly Line[];
  /** `bytes` is the size of the entries in the snapshot, before any compression. */
  readonly bytes: number;
}

/** Yields the lines in small batches. Each file is read once, however many of its states are wanted. */
export async function* linesOf(
  step: SavedStep,
  states: readonly StateDescriptor[],
  files: SavedFiles,
): AsyncGenerator<StateLines> {
  const byName = new Map(states.map((state) => [state.name, state]));
  const parts = step.subtasks.flatMap((own, subtask) => own.map((part) => ({ part, subtask })));
  for (const { part, subtask } of parts) {
    if (isKeyedPart(part)) {
      for await (const { state, entries, bytes } of savedEntries(part, [...byName.keys()], files)) {
        const descriptor = byName.get(state) as StateDescriptor;
        yield { state, lines: entries.flatMap((entry) => keyedLines(descriptor, entry)), bytes };
      }
    } else if (part.type === 'operator-list' && byName.has(part.state)) {
      const isBroadcast = byName.get(part.state)?.kind === 'broadcast';
      const items = fromEncodedValue(part.items) as unknown[];
      const lines = items.map((item) => ({
        subtask,
        ...(isBroadcast ? broadcastLine(item) : { value: item }),
      }));
      yield { state: part.state, lines, bytes: Buffer.byteLength(part.items, 'base64') };
    }
  }
}

/** Returns one line, or no line for a list's own bookkeeping. */
function keyedLines({ name, kind, ttl }: StateDescriptor, { key, namespace, value }: SavedEntry): Line[] {
  if (kind === 'list' && namespace === NEXT_INDEX) return [];
  return [{ key: toUserKey(key), ...positionOf(name, kind, namespace), ...contentOf(value, ttl) }];
}

function positionOf(name: string, kind: string, namespace: StoredKey | undefined): Line {
  if (namespace === undefined) return {};
  if (kind === 'map') return { entry: toUserKey(namespace) };
  if (kind === 'list') return { index: namespace };
  return name === STATE.chunks ? { chunk: namespace } : { time: namespace };
}

function contentOf(cell: unknown, hasTtl: boolean | undefined): Line {
  // A timer has no value.
  if (cell === undefined) return {};
  if (!hasTtl) return { value: cell };
  const [refreshedAt, value] = cell as TimedCell;
  return { value, refreshedAt };
}

function broadcastLine(item: unknown): Line {
  const [entry, value] = item as [StoredKey, unknown];
  return { entry: toUserKey(entry), value };
}
