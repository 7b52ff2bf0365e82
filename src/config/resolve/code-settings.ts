// A job's code may set some of its own settings. They outrank everything but flags.
import { InputError } from '../../support/errors.js';
import { CODE_GROUPS } from './code-groups.js';
import { readLayer, type Layer } from './layer.js';
import { checkLayers, DEFAULT_ORIGIN, nest, resolveSettings, type Resolved } from './resolve.js';

const CODE_ORIGIN = 'code';

/** `CodeSettings` is a part of a spec, as the job's code wrote it. */
export type CodeSettings = Readonly<Record<string, unknown>>;

function codeLayer(configured: CodeSettings): Layer {
  const groups = CODE_GROUPS.map((group) => [group, configured[group]] as const);
  const values = Object.fromEntries(groups.filter(([, value]) => value !== undefined));
  return { origin: CODE_ORIGIN, values, locate: () => 'env.configure()' };
}

/** Checks each configuration and merges them. A later one overrides an earlier one. */
export function mergeCodeSettings(configurations: readonly object[]): CodeSettings {
  const layers = configurations.map((configuration) => codeLayer({ ...configuration }));
  for (const layer of layers) checkLayers([layer]);
  const assignments = layers.flatMap(({ values }) => readLayer(values).assignments);
  if (assignments.some(({ path }) => path.join('.') === 'stateBackend.localPath')) {
    throw new InputError(
      'env.configure(): stateBackend.localPath depends on the machine. Set it in the spec.',
    );
  }
  return nest(assignments);
}

/**
 * Drops invalid fields. The controller receives these settings from a user's image, and keeps them in the
 * status.
 */
export function validPartOf(configured: CodeSettings): CodeSettings {
  return nest(readLayer(codeLayer(configured).values).assignments);
}

/**
 * Resolves the settings again with the code's added, since a default may depend on them, as `minPause` does
 * on `interval`.
 */
export function withCodeSettings(resolved: Resolved, configured: CodeSettings): Resolved {
  if (Object.keys(configured).length === 0) return resolved;
  const layers = layersOf(resolved);
  const isFlag = ({ origin }: Layer): boolean => origin.startsWith('--');
  return resolveSettings([
    ...layers.filter(isFlag),
    codeLayer(configured),
    ...layers.filter((layer) => !isFlag(layer) && layer.origin !== CODE_ORIGIN),
  ]);
}

function layersOf({ settings, origins }: Resolved): Layer[] {
  const { assignments } = readLayer(settings);
  return [...new Set(Object.values(origins))]
    .filter((origin) => origin !== DEFAULT_ORIGIN)
    .map((origin) => {
      const own = assignments.filter(({ path }) => origins[path.join('.')] === origin);
      return { origin, values: nest(own) };
    });
}
