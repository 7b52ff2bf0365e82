import { format, resolveConfig } from 'prettier';
import { stringify } from 'yaml';
import { GROUP, PLURAL } from '../../src/config/resource.js';
import { streamJobCrd } from './crd.js';
import { referencePage } from './reference.js';

const NOTICE = 'Written by `npm run generate` from src/config. Do not edit.';

/** All that comes from the schema, by its path from the repository's root. */
export async function generatedFiles(): Promise<Map<string, string>> {
  // kubectl reads YAML 1.1, where more words than in 1.2 need quotes.
  const crd = stringify(streamJobCrd(), { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
  const crdFile = `crds/${PLURAL}.${GROUP}.yaml`;
  const style = await resolveConfig(new URL(import.meta.url));
  const reference = await format(`<!-- ${NOTICE} -->\n\n${referencePage()}`, {
    ...style,
    parser: 'markdown',
  });
  return new Map([
    [crdFile, `# ${NOTICE}\n${crd}`],
    [`charts/streamjob-operator/${crdFile}`, `# ${NOTICE}\n${crd}`],
    [`manifests/${PLURAL}.${GROUP}.yaml`, `# ${NOTICE}\n${crd}`],
    ['docs/reference.md', reference],
  ]);
}
