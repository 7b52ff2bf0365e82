import { randomInt } from 'node:crypto';
import { SPEC_FIELD, type Field } from '../../config/spec/fields.js';
import type { Assignment, Layer } from '../../config/resolve/layer.js';
import { nest } from '../../config/resolve/resolve.js';
import type { KeyValue, SettingFlags } from '../options.js';

/**
 * A restore is applied once for each nonce. With this one it is applied in each run, but not again when the
 * run upgrades.
 */
const NONCE_OF_THIS_RUN = randomInt(2 ** 20, 2 ** 31);

/**
 * Returns the layers highest first. A dedicated flag outranks `--set`, and of repeated flags the later wins.
 */
export function flagLayers(flags: SettingFlags): Layer[] {
  const { param = [], set = [], parallelism, storage, fromSavepoint } = flags;
  const layers = [
    ...set.map((pair) => layerOf('--set', toAssignment(pair))),
    ...param.map(({ key, value }) => layerOf('--param', { path: ['job', 'params', key], value })),
  ];
  if (parallelism !== undefined) {
    layers.push(layerOf('--parallelism', toAssignment({ key: 'parallelism', value: parallelism })));
  }
  if (storage !== undefined) layers.push(layerOf('--storage', { path: ['storage', 'path'], value: storage }));
  if (fromSavepoint !== undefined) {
    layers.push(
      layerOf('--from-savepoint', { path: ['restore', 'from'], value: fromSavepoint }),
      layerOf('--from-savepoint', { path: ['restore', 'nonce'], value: NONCE_OF_THIS_RUN }),
    );
  }
  return layers.toReversed();
}

function layerOf(flag: string, assignment: Assignment): Layer {
  return { origin: flag, values: nest([assignment]), locate: () => flag };
}

/**
 * The field's type decides how the text is parsed. An unknown field is passed on, for the resolver to reject.
 */
function toAssignment({ key, value }: KeyValue): Assignment {
  const names = key.replace(/^spec\./, '').split('.');
  let field: Field | undefined = SPEC_FIELD;
  for (const [index, name] of names.entries()) {
    // The name of an entry may have dots of its own.
    if (field?.entry) {
      return {
        path: [...names.slice(0, index), names.slice(index).join('.')],
        value: typed(field.entry, value),
      };
    }
    field = field?.children.get(name);
    if (!field) return { path: names.slice(0, index + 1), value };
  }
  return { path: names, value: typed(field, value) };
}

function typed({ kind }: Field, text: string): unknown {
  if (kind === 'number' && /^-?\d+(\.\d+)?$/.test(text)) return Number(text);
  if (kind === 'boolean' && (text === 'true' || text === 'false')) return text === 'true';
  return text;
}
