// A null in a pod template removes a default. `kubectl apply`, and Argo CD with it, drops each null from what it sends,
// and keeps it only in the annotation with the file's content. So the nulls are read from there.
import { isMapping } from '../../config/mapping.js';
import { itemsOf, MERGE_KEYS } from '../../config/pods/pod-template.js';
import type { StreamJobSpec } from '../../config/resource/stream-job.js';
import type { Metadata } from './api/api.js';
import type { StoredJob } from './api/objects.js';

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';
const ROLES = ['jobManager', 'taskManager'] as const;

export function appliedTemplatesIn({ annotations }: Metadata): StoredJob['appliedTemplates'] {
  const spec = appliedSpec(annotations?.[LAST_APPLIED]);
  if (nullPathsIn(spec).length === 0) return undefined;
  return Object.fromEntries(ROLES.map((role) => [role, { podTemplate: spec[role]?.podTemplate }]));
}

function appliedSpec(json = '{}'): Partial<StreamJobSpec> {
  try {
    return (JSON.parse(json) as { spec?: StreamJobSpec }).spec ?? {};
  } catch {
    // Anybody may write anything into an annotation.
    return {};
  }
}

/** Returns the spec as its author wrote it. */
export function withAppliedNulls({ spec, appliedTemplates }: StoredJob): StreamJobSpec {
  return restoreNulls(spec, appliedTemplates) as StreamJobSpec;
}

/**
 * A later patch wins: a null is restored only where its parent still exists and has no value for the field.
 */
function restoreNulls(stored: unknown, applied: unknown, field = ''): unknown {
  const key = MERGE_KEYS.get(field);
  if (Array.isArray(stored) && key !== undefined) {
    const appliedItem = (item: unknown): unknown =>
      itemsOf(applied).find((other) => isMapping(item) && other[key] === item[key]);
    return stored.map((item) => restoreNulls(item, appliedItem(item)));
  }
  if (!isMapping(stored) || !isMapping(applied)) return stored;
  return Object.fromEntries([
    ...Object.entries(applied).filter(([, value]) => value === null),
    ...Object.entries(stored).map(([name, value]) => [name, restoreNulls(value, applied[name], name)]),
  ]);
}

/** Returns the paths of the nulls in the spec's templates, in a fixed order. */
export function nullPathsIn(spec: Partial<StreamJobSpec>): string[] {
  return ROLES.flatMap((role) => nullPaths(spec[role]?.podTemplate ?? {}, role)).sort();
}

function nullPaths(value: unknown, path: string): string[] {
  if (value === null) return [path];
  if (typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([name, inner]) => nullPaths(inner, `${path}.${name}`));
}
