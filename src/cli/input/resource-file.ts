// Reads a file as `kubectl apply` takes it: one StreamJob, and perhaps other objects beside it.
import type { Layer } from '../../config/resolve/layer.js';
import { isMapping } from '../../config/mapping.js';
import { GROUP, KIND, VERSION } from '../../config/resource/stream-job.js';
import { isConfigMapKey, isJobName, NAME_RULE } from '../../config/spec/rules.js';
import { closestName } from '../../config/suggest.js';
import { InputError } from '../../support/errors.js';
import { readYamlFile, type YamlDocument } from './yaml-file.js';

const TOP_FIELDS = ['apiVersion', 'kind', 'metadata', 'spec', 'status'];

export interface ResourceFile {
  readonly name: string;
  readonly spec: Layer;
  /**
   * Returns the places that kubectl reads differently, in the StreamJob and in the ConfigMap of this name.
   */
  readonly kubectlDifferences: (configMap: string | undefined) => string[];
  /** Returns the files in the ConfigMap of this name, or undefined if the ConfigMap is not in the file. */
  readonly filesOf: (configMap: string) => ReadonlyMap<string, Uint8Array> | undefined;
}

export function readResourceFile(file: string): ResourceFile {
  const documents = readYamlFile(file);
  const streamJob = theStreamJob(file, documents);
  const { value, locate } = streamJob;
  const configMapNamed = (name: string | undefined): YamlDocument | undefined =>
    ofKind(documents, 'ConfigMap').findLast(
      (document) => name !== undefined && nameOf(document.value) === name,
    );
  const invalid = (path: string[], message: string): InputError =>
    new InputError(`${locate(path)}: ${message}`);

  const unknown = Object.keys(isMapping(value) ? value : {}).find((key) => !TOP_FIELDS.includes(key));
  if (unknown !== undefined) {
    const meant = closestName(unknown, TOP_FIELDS);
    const advice = meant ? `Did you mean ${meant}?` : 'Settings go under spec, indented.';
    throw invalid([unknown], `Unknown field ${unknown}. ${advice}`);
  }
  if (fieldOf(value, 'apiVersion') !== `${GROUP}/${VERSION}`) {
    throw invalid(['apiVersion'], `apiVersion must be ${GROUP}/${VERSION}.`);
  }
  const name = nameOf(value);
  if (typeof name !== 'string' || !isJobName(name))
    throw invalid(['metadata', 'name'], `${NAME_RULE.message}.`);

  return {
    name,
    spec: { origin: file, values: fieldOf(value, 'spec'), locate: (path) => locate(['spec', ...path]) },
    kubectlDifferences: (configMap) => [
      ...new Set(
        [streamJob, configMapNamed(configMap)].flatMap((document) => document?.kubectlDifferences() ?? []),
      ),
    ],
    filesOf(configMap) {
      const found = configMapNamed(configMap);
      return found && new Map([...filesIn(found, 'data'), ...filesIn(found, 'binaryData')]);
    },
  };
}

function theStreamJob(file: string, documents: readonly YamlDocument[]): YamlDocument {
  const [first, second] = ofKind(documents, KIND);
  if (second)
    throw new InputError(`${second.locate([])}: This is a second ${KIND}. Give each a file of its own.`);
  if (first) return first;
  if (ofKind(documents, 'FlinkDeployment').length > 0) {
    throw new InputError(`${file} holds a FlinkDeployment. \`streamjob import\` turns it into a ${KIND}.`);
  }
  const mistyped = documents.find(({ value }) => closestName(String(fieldOf(value, 'kind')), [KIND]));
  if (mistyped) throw new InputError(`${mistyped.locate(['kind'])}: Unknown kind. Did you mean ${KIND}?`);
  throw new InputError(`${file} holds no ${KIND}. It needs the line "kind: ${KIND}".`);
}

function filesIn({ value, locate }: YamlDocument, section: 'data' | 'binaryData'): [string, Uint8Array][] {
  const files = fieldOf(value, section);
  return Object.entries(isMapping(files) ? files : {}).map(([key, content]) => {
    const where = (): string => locate([section, key]);
    if (!isConfigMapKey(key)) {
      throw new InputError(
        `${where()}: A ConfigMap's key must be a file name of letters, digits, "-", "_" and ".".`,
      );
    }
    if (typeof content !== 'string') throw new InputError(`${where()}: ${section}.${key} must be text.`);
    return [key, Buffer.from(content, section === 'data' ? 'utf8' : 'base64')];
  });
}

function ofKind(documents: readonly YamlDocument[], kind: string): YamlDocument[] {
  return documents.filter(({ value }) => fieldOf(value, 'kind') === kind);
}

function nameOf(object: unknown): unknown {
  return fieldOf(fieldOf(object, 'metadata'), 'name');
}

function fieldOf(value: unknown, name: string): unknown {
  return isMapping(value) ? value[name] : undefined;
}
