// A format uses these functions to report a field of a record that it could not write unchanged.

/** The names and indexes that lead from a record to one of its fields. The record's own path is empty. */
export type FieldPath = readonly (string | number)[];

/** `problem` continues a sentence whose subject is the field. `advice` is a sentence of its own. */
export type OnChange = (path: FieldPath, problem: string, advice: string) => void;

export const PROMISE_ADVICE = 'Await it in mapAsync(), and put its result in the record.';

/** Objects that serve as dictionaries keep having new fields, and must not fill the log. */
const WARNINGS_MAX = 100;
const SHOWN_PATH_MAX = 200;

export const ignoreChange: OnChange = () => {};

const byLogger = new WeakMap<object, OnChange>();

/**
 * Warns once for each field and advice. Callers that pass the same `warn` share one set of reported fields.
 */
export function warnOncePerField(warn: ((message: string) => void) | undefined): OnChange {
  if (!warn) return ignoreChange;
  const onChange = byLogger.get(warn) ?? newWarner(warn);
  byLogger.set(warn, onChange);
  return onChange;
}

function newWarner(warn: (message: string) => void): OnChange {
  const reported = new Set<string>();
  return (path, problem, advice) => {
    if (reported.size > WARNINGS_MAX) return;
    // All items of an array count as one field.
    const id = `${path.filter((segment) => typeof segment === 'string').join('.')} ${advice}`;
    if (reported.has(id)) return;
    reported.add(id);
    const suffix =
      reported.size > WARNINGS_MAX ? 'No further fields are reported.' : 'This is reported once.';
    warn(`${describeField(path).replace('the', 'The')} ${problem}. ${advice} ${suffix}`);
  };
}

/** Returns a phrase such as `the field items[3].price`. */
export function describeField(path: FieldPath): string {
  return path.length === 0 ? 'the record' : `the field ${pathText(path)}`;
}

/** Returns a path such as `items[3].price`. */
export function pathText(path: FieldPath): string {
  const text = path.map(segmentText).join('').replace(/^\./, '');
  return text.length > SHOWN_PATH_MAX ? `${text.slice(0, SHOWN_PATH_MAX)}…` : text;
}

function segmentText(segment: string | number): string {
  return typeof segment === 'string' && /^[^\s.[\]]+$/.test(segment)
    ? `.${segment}`
    : `[${JSON.stringify(segment)}]`;
}
