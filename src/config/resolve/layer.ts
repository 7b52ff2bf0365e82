// A layer is one source of settings, such as the spec, the flags or the chart's defaults. Each is checked by
// itself, so that an error is reported where it was made, even if a higher layer overrides the value.
import type * as z from 'zod';
import { fieldsBelow, SPEC_FIELD, type Field } from '../spec/fields.js';
import { isMapping, type Mapping } from '../mapping.js';
import { withRemovalsAsNulls } from '../pods/pod-template.js';
import { closestName } from '../suggest.js';

export type Path = readonly string[];

export interface Layer {
  /** `origin`, such as `spec` or `--set`, is recorded for each value that this layer decides. */
  readonly origin: string;
  /**
   * `values` is any part of a spec. Outside a pod template a null counts as unset, as it does in Kubernetes.
   */
  readonly values: unknown;
  /**
   * Returns where the user finds a field, such as `job.yaml:12`. Messages about the field start with that.
   */
  readonly locate?: (path: Path) => string;
  /**
   * A shared layer serves jobs of both engines, and each job takes from it only what applies to its engine.
   */
  readonly isShared?: boolean;
}

/** An `Assignment` is one value that a layer sets. */
export interface Assignment {
  readonly path: Path;
  readonly value: unknown;
  /**
   * `merges` is true for a pod template, which is merged with those of lower layers instead of overriding
   * them.
   */
  readonly merges?: boolean;
}

export interface Problem {
  readonly path: Path;
  readonly message: string;
}

export interface LayerContents {
  readonly assignments: Assignment[];
  readonly problems: Problem[];
  readonly unknownFields: Problem[];
}

const SHOWN_LENGTH_MAX = 80;

export function readLayer(values: unknown): LayerContents {
  const contents: LayerContents = { assignments: [], problems: [], unknownFields: [] };
  readField(SPEC_FIELD, [], values, contents);
  return contents;
}

function readField(field: Field, path: Path, value: unknown, contents: LayerContents): void {
  if (value === undefined || value === null) return;
  if (field.kind === 'template' && isMapping(value)) return readTemplate(field, path, value, contents);
  const holdsFields = field.kind === 'group' || field.kind === 'map';
  if (holdsFields ? !isMapping(value) : !field.schema.safeParse(value).success) {
    contents.problems.push({ path, message: wrongValue(field, path, value) });
  } else if (!holdsFields || !isMapping(value)) {
    contents.assignments.push({ path, value });
  } else {
    for (const [name, inner] of Object.entries(value)) readMember(field, path, name, inner, contents);
  }
}

function readTemplate(field: Field, path: Path, written: Mapping, contents: LayerContents): void {
  const template = withRemovalsAsNulls(written);
  const issues = field.schema.safeParse(template).error?.issues ?? [];
  for (const issue of issues) {
    const at = [...path, ...issue.path.map(String)];
    const message = `${at.join('.')}${issue.code === 'custom' ? `.${issue.message}` : ` ${wrongShape(issue)}`}`;
    contents.problems.push({ path: at, message });
  }
  if (issues.length === 0) contents.assignments.push({ path, value: template, merges: true });
}

function wrongShape(issue: z.core.$ZodIssue): string {
  if (issue.code === 'unrecognized_keys') {
    return `cannot have ${issue.keys.join(', ')}. A template has metadata.labels, metadata.annotations and spec.`;
  }
  const isText = issue.code === 'invalid_type' && issue.expected === 'string';
  return isText ? 'must be text. Put it in quotes.' : 'must be a group of fields.';
}

function readMember(parent: Field, at: Path, name: string, value: unknown, contents: LayerContents): void {
  const path = [...at, name];
  const field = parent.entry ?? parent.children.get(name);
  if (field === undefined) {
    contents.unknownFields.push({ path, message: unknownField(parent, at, name) });
  } else if (name === '' || name === '__proto__') {
    contents.problems.push({ path, message: `${at.join('.')} cannot have an entry named "${name}".` });
  } else {
    readField(field, path, value, contents);
  }
}

function wrongValue(field: Field, path: Path, value: unknown): string {
  const expects = field.meta.expects ?? `a group of fields (${[...field.children.keys()].join(', ')})`;
  // The value of a reference is never shown, since it may be the secret itself.
  if (field.kind === 'reference') return `${path.join('.')} must be ${expects}.`;
  const sentence = `${path.join('.') || 'spec'} must be ${expects}, but is ${show(value)}.`;
  if (field.kind === 'text' && typeof value !== 'object' && field.schema.safeParse(show(value)).success) {
    return typeof value === 'string' ? sentence : `${sentence} Put it in quotes.`;
  }
  const isQuoted = typeof value === 'string' && /^(\d+|true|false)$/.test(value);
  const fitsUnquoted = isQuoted && field.schema.safeParse(/\d/.test(value) ? Number(value) : true).success;
  return fitsUnquoted ? `${sentence} Remove the quotes.` : sentence;
}

function show(value: unknown): string {
  if (typeof value === 'object') return Array.isArray(value) ? 'a list' : 'a group of fields';
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' ? JSON.stringify(shorten(value)) : JSON.stringify(value);
}

function shorten(text: string): string {
  return text.length > SHOWN_LENGTH_MAX ? `${text.slice(0, SHOWN_LENGTH_MAX)}...` : text;
}

function unknownField(parent: Field, at: Path, name: string): string {
  const sentence = `Unknown field ${shorten([...at, name].join('.'))}.`;
  const sibling = closestName(name, parent.children.keys());
  if (sibling !== undefined) return `${sentence} Did you mean ${[...at, sibling].join('.')}?`;
  // The right name at the wrong depth is a common error in YAML.
  const [elsewhere] =
    [...fieldsBelow(SPEC_FIELD)].find(([path]) => path.at(-1) === name || path.join('.') === name) ?? [];
  if (elsewhere === undefined)
    return `${sentence} The fields here are ${[...parent.children.keys()].join(', ')}.`;
  if (name.includes('.')) return `${sentence} Write each part of the name on a level of its own.`;
  return `${sentence} Did you mean ${elsewhere.join('.')}?`;
}
