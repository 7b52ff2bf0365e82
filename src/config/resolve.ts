import { InputError } from '../support/errors.js';
import { fieldsBelow, SPEC_FIELD } from './fields.js';
import { isMapping, readLayer, type Assignment, type Layer, type Path, type Problem } from './layer.js';
import { SPEC_RULES } from './rules.js';
import type { Settings } from './settings.js';
import { settingsSchema } from './spec.js';

export const DEFAULT_ORIGIN = 'default';
const PROBLEMS_SHOWN_MAX = 10;

export interface Resolved {
  readonly settings: Settings;
  /** For each value in force, by its dotted name: the origin of the layer that set it, or `default`. */
  readonly origins: Record<string, string>;
}

/** By dotted name. */
type Decisions = Map<string, Assignment & { readonly layer: Layer }>;

/** Merges layers, highest first, over the defaults. The InputError has one line for each mistake. */
export function resolveSettings(layers: readonly Layer[]): Resolved {
  const decisions = decide(layers);
  refuse(
    missingFields(decisions).map((problem) =>
      located(
        problem,
        layers.findLast(({ locate }) => locate),
      ),
    ),
  );

  const settings: Settings = settingsSchema.parse(nest(decisions.values()));
  refuse(
    SPEC_RULES.flatMap(({ path, check }) => {
      const message = check(settings);
      return message === undefined ? [] : [located({ path, message }, decisions.get(path.join('.'))?.layer)];
    }),
  );

  const names = readLayer(settings).assignments.map(({ path }) => path.join('.'));
  const origins = names.map((name) => [name, decisions.get(name)?.layer.origin ?? DEFAULT_ORIGIN] as const);
  return { settings, origins: Object.fromEntries(origins) };
}

function decide(layers: readonly Layer[]): Decisions {
  const decisions: Decisions = new Map();
  const messages: string[] = [];
  for (const layer of layers) {
    const { assignments, problems, unknownFields } = readLayer(layer.values);
    for (const problem of [...unknownFields, ...problems]) messages.push(located(problem, layer));
    for (const assignment of assignments) {
      const name = assignment.path.join('.');
      if (!decisions.has(name)) decisions.set(name, { ...assignment, layer });
    }
  }
  refuse(messages);
  return decisions;
}

function missingFields(decisions: Decisions): Problem[] {
  return [...fieldsBelow(SPEC_FIELD)]
    .filter(([path, field]) => field.required && field.kind !== 'group' && !decisions.has(path.join('.')))
    .map(([path, { meta }]) => ({ path, message: `${path.join('.')} is missing. ${meta.description}` }));
}

/** Builds the object that has each value at its path. Of two values for one path, the later stays. */
export function nest(assignments: Iterable<Assignment>): Record<string, unknown> {
  const root = emptyMapping();
  for (const { path, value } of assignments) place(root, path, value);
  return root;
}

function place(parent: Record<string, unknown>, [name = '', ...rest]: Path, value: unknown): void {
  if (rest.length === 0) {
    parent[name] = value;
    return;
  }
  const existing = parent[name];
  const child = isMapping(existing) ? existing : emptyMapping();
  parent[name] = child;
  place(child, rest, value);
}

/** With no prototype, `__proto__` and `constructor` are names like any other. */
function emptyMapping(): Record<string, unknown> {
  return Object.create(null) as Record<string, unknown>;
}

function located({ path, message }: Problem, layer: Layer | undefined): string {
  return layer?.locate === undefined ? message : `${layer.locate(path)}: ${message}`;
}

function refuse(messages: readonly string[]): void {
  if (messages.length === 0) return;
  const shown = messages.slice(0, PROBLEMS_SHOWN_MAX);
  if (messages.length > shown.length) shown.push(`... and ${messages.length - shown.length} more.`);
  throw new InputError(shown.join('\n'));
}
