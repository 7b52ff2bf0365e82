import { parse, stringify } from 'yaml';
import { importText, type ImportFlags } from '../../../src/cli/import/import-file.js';
import { mergeTemplates } from '../../../src/config/pods/pod-template.js';

const SMALLEST = {
  apiVersion: 'flink.apache.org/v1beta1',
  kind: 'FlinkDeployment',
  metadata: { name: 'orders' },
  spec: {
    image: 'flink:1.20',
    jobManager: { resource: { memory: '1g' } },
    taskManager: { resource: { memory: '1g' } },
    job: { jarURI: 'local:///job.jar' },
  },
};

/** The smallest FlinkDeployment, with these fields over its spec and its top level. */
export function deployment(spec: object = {}, top: object = {}): string {
  return stringify(mergeTemplates(SMALLEST, { spec, ...top }), { aliasDuplicateObjects: false });
}

/** The output is read as kubectl would read it. */
export function imported(text: string, flags?: ImportFlags) {
  const { yaml, report } = importText(text, 'old.yaml', flags);
  const { metadata, spec } = parse(yaml, { version: '1.1' });
  return { metadata, spec, yaml, report };
}

export function withKeys(flinkConfiguration: object, spec: object = {}) {
  return imported(deployment({ flinkConfiguration, ...spec }));
}

export function mainContainer(fields: object) {
  return { spec: { containers: [{ name: 'flink-main-container', ...fields }] } };
}
