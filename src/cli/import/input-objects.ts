// Parses the Kubernetes objects in a text, as kubectl would read them.
import { InputError } from '../../support/errors.js';
import { asKubectlReads } from '../input/kubectl-scalars.js';
import { parseYaml } from '../input/yaml-file.js';
import { ownField, type InputObject } from './input-field.js';

/**
 * Only Helm's own actions match, and not an ingress's `{{name}}` or the templates in a sidecar's annotations.
 */
const HELM_ACTION = /\{\{-?\s*(\(?\$?\.(Values|Release|Chart)\b|(include|template|tpl|toYaml|required) )/;
const UNQUOTED_PLACEHOLDER = /^\s*(- +)?([\w./-]+: +)?\{\{/;

export function objectsIn(text: string, file: string): InputObject[] {
  refuseTemplate(text, file, HELM_ACTION);
  try {
    return parseYaml(text, file).flatMap(({ reread, locate }) =>
      unlisted({ value: reread(asKubectlReads), written: reread((written) => written), locate }),
    );
  } catch (error) {
    refuseTemplate(text, file, UNQUOTED_PLACEHOLDER);
    throw error;
  }
}

function refuseTemplate(text: string, file: string, sign: RegExp): void {
  const index = text.split('\n').findIndex((line) => !/^\s*#/.test(line) && sign.test(line));
  if (index === -1) return;
  throw new InputError(
    `${file}:${index + 1}: This is a template, with a {{ ... }} to be filled in. ` +
      'Render it first, as in: helm template CHART | streamjob import -',
  );
}

/** `kubectl get -o yaml` wraps several objects in a List. */
function unlisted(object: InputObject): InputObject[] {
  const { value, written, locate } = object;
  const items = ownField(value, 'items');
  if (!String(ownField(value, 'kind')).endsWith('List') || !Array.isArray(items)) return [object];
  return items.map((item: unknown, index) => ({
    value: item,
    written: ownField(ownField(written, 'items'), String(index)),
    locate: (path) => locate(['items', String(index), ...path]),
  }));
}
