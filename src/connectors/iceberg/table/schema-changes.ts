// Finds what a schema change means for files that were written with the earlier schema. Readers match columns
// by id.
import { nameOfType, type Field, type FieldType } from '../../parquet/fields.js';

export interface SchemaChanges {
  /** Each conflict says why readers would fail on the files. */
  readonly conflicts: string[];
  /** `dropped` holds the paths of columns that readers do not show after the change. */
  readonly dropped: string[];
  /** `renamed` holds the earlier paths of columns whose name has changed. */
  readonly renamed: string[];
}

export function compareSchemas(written: readonly Field[], current: readonly Field[]): SchemaChanges {
  const changes: SchemaChanges = { conflicts: [], dropped: [], renamed: [] };

  function compare(before: readonly Field[], after: readonly Field[], parent: string): void {
    const unmatched = new Map(after.map((field) => [field.id, field]));
    for (const { id, name, type } of before) {
      const path = parent + name;
      const now = unmatched.get(id);
      unmatched.delete(id);
      if (!now) changes.dropped.push(path);
      else if (isReadableAs(type, now.type)) compare(childrenOf(type), childrenOf(now.type), `${path}.`);
      else
        changes.conflicts.push(`the column ${path} was ${nameOfType(type)} and is ${nameOfType(now.type)}`);
      if (now && now.name !== name) changes.renamed.push(path);
    }
    for (const { name, required } of unmatched.values()) {
      if (required) changes.conflicts.push(`the column ${parent}${name} is new and required`);
    }
  }

  compare(written, current, '');
  return changes;
}

function isReadableAs(written: FieldType, current: FieldType): boolean {
  if (written.kind === 'decimal' && current.kind === 'decimal')
    return written.scale === current.scale && written.precision <= current.precision;
  if (written.kind === 'int' && current.kind === 'long') return true;
  if (written.kind === 'float' && current.kind === 'double') return true;
  return nameOfType(written) === nameOfType(current);
}

function childrenOf(type: FieldType): readonly Field[] {
  if (type.kind === 'struct') return type.fields;
  if (type.kind === 'list') return [type.element];
  return type.kind === 'map' ? [type.key, type.value] : [];
}
