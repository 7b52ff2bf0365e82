import { readFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { stringify } from 'yaml';
import { GROUP, PLURAL } from '../../src/config/resource/stream-job.js';
import { SAVEPOINT_PLURAL } from '../../src/config/resource/savepoint.js';
import { apiPages } from './api/pages.js';
import { jobDefaultsSchema } from './chart-schema.js';
import { savepointCrd, streamJobCrd } from './crd.js';
import { withFlinkTables } from './flink-tables.js';
import { referencePage } from './reference.js';

const CHART = 'charts/streamjob-operator';
const VALUES_SCHEMA = `${CHART}/values.schema.json`;
const FLINK_PAGE = 'docs/flink-settings.md';
const NOTICE = 'Written by `npm run generate` from src/config. Do not edit.';
const API_NOTICE = 'Written by `npm run generate` from the doc comments in src. Do not edit.';

/** Returns the content of every generated file, by its path from the repository's root. */
export async function generatedFiles(): Promise<Map<string, string>> {
  const style = await resolveConfig(new URL(import.meta.url));
  const reference = await format(`<!-- ${NOTICE} -->\n\n${referencePage()}`, {
    ...style,
    parser: 'markdown',
  });
  const api = [...apiPages()].map(async ([name, page]) => {
    const content = await format(`<!-- ${API_NOTICE} -->\n\n${page}`, { ...style, parser: 'markdown' });
    return [`docs/api/${name}`, content] as const;
  });
  return new Map([
    ...(await Promise.all(api)),
    ...crdFiles(PLURAL, streamJobCrd()),
    ...crdFiles(SAVEPOINT_PLURAL, savepointCrd()),
    [VALUES_SCHEMA, await format(valuesSchema(), { ...style, parser: 'json' })],
    ['docs/reference.md', reference],
    [FLINK_PAGE, await format(withFlinkTables(read(FLINK_PAGE), NOTICE), { ...style, parser: 'markdown' })],
  ]);
}

function read(path: string): string {
  return readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
}

function crdFiles(plural: string, crd: object): [path: string, content: string][] {
  // kubectl reads YAML 1.1, where more words than in 1.2 need quotes.
  const yaml = stringify(crd, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false });
  const folders = ['crds', `${CHART}/crds`, 'manifests'];
  return folders.map((folder) => [`${folder}/${plural}.${GROUP}.yaml`, `# ${NOTICE}\n${yaml}`]);
}

/** Only `jobDefaults` is generated. The rest of the file is written by hand, and kept. */
function valuesSchema(): string {
  const schema = JSON.parse(read(VALUES_SCHEMA)) as { properties: Record<string, object> };
  schema.properties.jobDefaults = { $comment: NOTICE, ...jobDefaultsSchema() };
  return JSON.stringify(schema);
}
