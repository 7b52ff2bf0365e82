// Learns from sample records which names and types are worth code of their own in a writer.
import { DEPTH_MAX, isPlainObject } from './write-values.js';

/** These limits bound the code that records can cause. */
const OBJECT_FIELDS_MAX = 64;
const PARTS_MAX = 512;
const NAME_LENGTH_MAX = 128;

/** A `RecordShape` holds all that has been met at one place. */
export interface RecordShape {
  hasString?: boolean;
  hasNumber?: boolean;
  fields?: Map<string, RecordShape>;
  items?: RecordShape;
}

export class ShapeLearner {
  readonly root: RecordShape = {};
  /** `partCount` counts the fields and arrays in the shape, so it rises whenever there is more to generate. */
  partCount = 0;

  /** The record must be one that has been written, so that it is neither large nor endless. */
  learn(value: unknown, shape = this.root, depth = 0): void {
    if (typeof value === 'string') shape.hasString = true;
    if (typeof value === 'number') shape.hasNumber = true;
    if (typeof value !== 'object' || value === null || depth === DEPTH_MAX) return;

    if (Array.isArray(value)) {
      const items = (shape.items ??= this.#newPart());
      if (items) for (const item of value) this.learn(item, items, depth + 1);
    } else if (isPlainObject(value)) {
      const fields = (shape.fields ??= new Map<string, RecordShape>());
      for (const [name, field] of Object.entries(value)) {
        const fits = fields.size < OBJECT_FIELDS_MAX && name.length <= NAME_LENGTH_MAX;
        const part = fields.get(name) ?? (fits ? this.#newPart() : undefined);
        if (!part) continue;
        fields.set(name, part);
        this.learn(field, part, depth + 1);
      }
    }
  }

  #newPart(): RecordShape | undefined {
    if (this.partCount === PARTS_MAX) return undefined;
    this.partCount++;
    return {};
  }
}
