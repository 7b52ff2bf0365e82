// A router takes each record across an edge in one pass. It chooses the receiver first. A record that leaves the slot
// is then written straight into that receiver's bytes, and one that stays is copied into that receiver's batch.
//
// A record that stays is passed on as it is only if nobody could tell: it is a primitive, or it is owned and holds
// no object. Otherwise the sender could change or send it again, and the receiver could change it.
import { hasCodecs } from '../../api/codecs.js';
import type { Partitioning } from '../../api/graph.js';
import { toStoredKey, type StoredKey } from '../../graph/keys.js';
import type { Edge } from '../../graph/plan.js';
import type { TargetChooser } from '../../graph/targets.js';
import { FIELD_BYTES } from '../../support/shared-references.js';
import { specialise } from '../../support/specialise.js';
import { BATCH_RECORDS } from '../batch/batch.js';
import type { Combiner } from './combiner.js';
import type { EdgeShapes } from './encoding/edge-shapes.js';
import type { RecordShape } from './encoding/shape-code.js';
import { BATCH_BYTES, keyError } from './packer.js';
import type { Subpartition } from './subpartition.js';

/**
 * A router adds the records from `start` on until a batch has been sent, and returns the index of the next. Owned
 * records were made by a decoder or a copier, and nobody else refers to them.
 */
export type Router = (
  records: readonly unknown[],
  times: readonly number[] | undefined,
  start: number,
  isOwned: boolean,
) => number;

/** The router relies on what the planner has found out about the edge's functions and its receiver. */
export type EdgeFindings = Pick<Edge, 'usedFields' | 'keyOnlyReads' | 'foldOnlyReads'>;

export interface RouterSetup extends EdgeFindings {
  readonly partitioning: Partitioning;
  readonly targets: readonly Subpartition[];
  /** `choose` is undefined if every target gets every record. */
  readonly choose: TargetChooser | undefined;
  readonly shapes: EdgeShapes;
  readonly combiner?: Combiner | undefined;
  readonly sendCombined: () => void;
}

interface RouterParts extends RouterSetup {
  readonly keyOf: ((record: unknown) => unknown) | undefined;
  readonly toKey: typeof toStoredKey;
  readonly toKeyError: (error: unknown) => unknown;
  /** Whether a user's function sees the record on its way, and may change or keep it. */
  readonly copiesFirst: boolean;
  /** Whether a user's function sees the record on its way at all. */
  readonly isRead: boolean;
  /** `onlyTarget` is set if all records go to one receiver in this slot, as they are. */
  readonly onlyTarget: Subpartition | undefined;
  readonly fieldBytes: number;
  readonly batchMax: { readonly records: number; readonly bytes: number };
}

/** Creates a router with its own copy of the code, so that V8 can inline the edge's key function and shape. */
export function createRouter(setup: RouterSetup): Router {
  const { partitioning, targets, choose } = setup;
  const keyBy = partitioning.kind === 'key' ? partitioning : undefined;
  const isCustom = partitioning.kind === 'custom';
  const only = targets.length === 1 && !isCustom ? targets[0] : undefined;
  return specialise(router)({
    ...setup,
    choose: only ? () => 0 : choose,
    keyOf: keyBy?.keyOf,
    toKey: toStoredKey,
    toKeyError: (error) => keyError(error, keyBy?.origin),
    // A codec may change a nested instance as it copies it, and the key must be that of the record that arrives.
    copiesFirst: (isCustom || keyBy !== undefined) && (!setup.keyOnlyReads || hasCodecs()),
    isRead: isCustom || keyBy !== undefined,
    onlyTarget: only?.encoder || setup.combiner ? undefined : only,
    fieldBytes: FIELD_BYTES,
    batchMax: { records: BATCH_RECORDS, bytes: BATCH_BYTES },
  });
}

function router(parts: RouterParts): Router {
  const { targets, choose, shapes, combiner, sendCombined, onlyTarget, batchMax } = parts;
  const { keyOf, toKey, toKeyError, copiesFirst, isRead, foldOnlyReads = false, fieldBytes } = parts;
  const { scale } = shapes;
  let lastWhole: RecordShape | undefined;
  let lastPruned: RecordShape | undefined;

  function wholeShapeOf(record: object): RecordShape | undefined {
    return lastWhole?.fits(record) ? lastWhole : (lastWhole = shapes.wholeShapeOf(record));
  }

  function prunedShapeOf(record: object): RecordShape | undefined {
    return lastPruned?.fits(record) ? lastPruned : (lastPruned = shapes.prunedShapeOf(record));
  }

  /** Checks the record, and leaves its weight on the scale. */
  function copy(record: unknown, shape: RecordShape | undefined, mayShare: boolean): unknown {
    let result = record;
    scale.weight = fieldBytes;
    if (shape) result = shape.copy(record as object, mayShare);
    else if (typeof record === 'string') scale.weight += record.length;
    else if (typeof record !== 'number') return scale.copyWhole(record);
    return scale.hasGivenUp ? scale.copyWhole(record) : result;
  }

  function keyFor(record: unknown, isChecked: boolean): StoredKey | undefined {
    if (!keyOf) return undefined;
    try {
      return toKey(keyOf(record));
    } catch (error) {
      // A record that cannot be sent, such as a promise, is the better explanation of a missing key.
      if (!isChecked) scale.copyWhole(record);
      throw toKeyError(error);
    }
  }

  /** Writes the record into the target's bytes, or adds a copy to its batch. */
  function put(
    target: Subpartition,
    record: unknown,
    shape: RecordShape | undefined,
    time: number,
    key: StoredKey | undefined,
    isOwned: boolean,
  ): boolean {
    const { encoder } = target;
    if (!encoder) return target.add(copy(record, shape, isOwned), time, key, weightWith(key));
    encoder.begin();
    scale.weight = fieldBytes;
    if (shape) shape.write(record as object, encoder, 1);
    else encoder.value(record, 0);
    if (scale.hasGivenUp) return target.add(scale.copyWhole(record), time, key, weightWith(key));
    encoder.end(record, time, key);
    return target.onAdded(weightWith(key));
  }

  function weightWith(key: StoredKey | undefined): number {
    return typeof key === 'string' ? scale.weight + key.length : scale.weight;
  }

  function combine(into: Combiner, record: unknown, time: number, key: StoredKey | undefined): boolean {
    into.add(record, time, key as StoredKey);
    if (!into.isFull) return false;
    sendCombined();
    return true;
  }

  function route(record: unknown, time: number, isOwned: boolean): boolean {
    const isObject = typeof record === 'object' && record !== null;
    if (isObject && copiesFirst) return routeCopy(copy(record, wholeShapeOf(record), isOwned), time);
    const shape = isObject ? prunedShapeOf(record) : undefined;
    if (!choose) return broadcast(record, shape, time);
    // A key function must see what a copy makes of an instance, or of an object without a prototype.
    if (isObject && !shape && isRead) return routeCopy(scale.copyWhole(record), time);

    const key = keyFor(record, false);
    if (combiner?.takesNext())
      return combine(combiner, copy(record, shape, isOwned || foldOnlyReads), time, key);
    return put(targets[choose(record, key)] as Subpartition, record, shape, time, key, isOwned);
  }

  /** Routes a record that has just been copied and weighed. */
  function routeCopy(record: unknown, time: number): boolean {
    const key = keyFor(record, true);
    if (combiner?.takesNext()) return combine(combiner, record, time, key);
    const target = targets[(choose as TargetChooser)(record, key)] as Subpartition;
    const shape = target.encoder && prunedShapeOf(record as object);
    if (shape || (target.encoder && Array.isArray(record)))
      return put(target, record, shape, time, key, true);
    return target.add(record, time, key, weightWith(key));
  }

  function broadcast(record: unknown, shape: RecordShape | undefined, time: number): boolean {
    let hasSent = false;
    for (const target of targets) hasSent = put(target, record, shape, time, undefined, false) || hasSent;
    return hasSent;
  }

  /** Takes the records a batch at a time, which saves collecting them one by one. */
  function passTo(target: Subpartition): Router {
    const weights = new Uint32Array(batchMax.records);
    return (records, times, start, isOwned) => {
      const values = records.slice(start, start + batchMax.records);
      // oxlint-disable-next-line unicorn/no-new-array -- It is twice as fast to fill as a list that grows.
      const keys = keyOf && new Array<StoredKey | undefined>(values.length);
      let count = 0;
      let bytes = 0;
      for (; count < values.length && bytes < batchMax.bytes; count++) {
        const record = values[count];
        let keyed = record;
        if (typeof record === 'object' && record !== null) {
          const shape = copiesFirst ? wholeShapeOf(record) : prunedShapeOf(record);
          const result = copy(record, shape, isOwned);
          if (result !== record) values[count] = result;
          if (copiesFirst || !shape) keyed = result;
        } else {
          copy(record, undefined, false);
        }
        const key = keyFor(keyed, true);
        if (keys) keys[count] = key;
        bytes += weights[count] = weightWith(key);
      }
      values.length = count;
      if (keys) keys.length = count;
      target.addAll(
        values,
        times?.slice(start, start + count),
        keys as StoredKey[] | undefined,
        bytes,
        weights,
      );
      return start + count;
    };
  }

  if (onlyTarget) return passTo(onlyTarget);
  return (records, times, start, isOwned) => {
    for (let index = start; index < records.length; index++) {
      if (route(records[index], times ? (times[index] as number) : Number.NaN, isOwned)) return index + 1;
    }
    return records.length;
  };
}
