import { isCompiling } from '../../../support/generated-code.js';
import { Scale } from '../scale.js';
import { FIELDS_MAX, FIRST_SHAPE } from './format.js';
import { compileRecordShape, type RecordShape } from './shape-code.js';

/** A shape gets code once this many objects have had it. */
const SIGHTINGS_MIN = 16;
/** Objects that serve as dictionaries have ever new shapes, which must not fill the memory. */
const SHAPES_MAX = 128;
const NODES_MAX = 4_096;
const NAME_LENGTH_MAX = 256;

/** A node stands for the field names on the path from the root of its tree. */
class NameNode {
  readonly name: string;
  readonly children = new Map<string, NameNode>();
  /** The child that was visited last is tried first, which usually saves the look-up. */
  recent: NameNode | undefined;
  sightings = 0;
  shape: RecordShape | undefined;

  constructor(name: string) {
    this.name = name;
  }
}

/** Learns the shapes of the plain objects that cross one edge, and compiles the frequent ones. */
export class EdgeShapes {
  readonly scale = new Scale();
  readonly #usedFields: readonly string[] | undefined;
  readonly #whole = new NameNode('');
  readonly #pruned = new NameNode('');
  #shapesLeft = isCompiling() ? SHAPES_MAX : 0;
  #nodesLeft = NODES_MAX;
  #nextTag = FIRST_SHAPE;

  /** `usedFields` names the fields of a record that the receiver reads. It is undefined for all of them. */
  constructor(usedFields?: readonly string[]) {
    this.#usedFields = usedFields;
  }

  /** Returns the shape that keeps all fields, or undefined if the object has none yet or is not plain. */
  wholeShapeOf(value: object): RecordShape | undefined {
    return this.#find(value, this.#whole);
  }

  /** Returns the shape that keeps only the fields that the receiver reads. */
  prunedShapeOf(record: object): RecordShape | undefined {
    return this.#find(record, this.#usedFields ? this.#pruned : this.#whole);
  }

  #find(value: object, root: NameNode): RecordShape | undefined {
    if (value.constructor !== Object) return undefined;
    let node = root;
    let count = 0;
    for (const name in value) {
      const next = node.recent?.name === name ? node.recent : this.#childOf(node, name);
      if (!next || ++count > FIELDS_MAX) return undefined;
      node = next;
    }
    // An iterator has no fields either, and its constructor is Object too.
    if (node.shape && node !== root) return node.shape;
    if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
    if (!node.shape && this.#shapesLeft > 0 && ++node.sightings >= SIGHTINGS_MIN)
      node.shape = this.#compile(value, root === this.#pruned ? this.#usedFields : undefined);
    return node.shape;
  }

  #childOf(node: NameNode, name: string): NameNode | undefined {
    let child = node.children.get(name);
    if (!child) {
      // A field named __proto__ would set the prototype in an object literal.
      if (this.#nodesLeft === 0 || name === '__proto__' || name.length > NAME_LENGTH_MAX) return undefined;
      this.#nodesLeft--;
      child = new NameNode(name);
      node.children.set(name, child);
    }
    return (node.recent = child);
  }

  #compile(value: object, usedFields: readonly string[] | undefined): RecordShape {
    const names: string[] = [];
    for (const name in value) names.push(name);
    const kept = names.filter((name) => usedFields?.includes(name) ?? true);
    this.#shapesLeft--;
    return compileRecordShape(names, kept, this.#nextTag++, this.scale);
  }
}
