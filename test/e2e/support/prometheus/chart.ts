import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { ROOT } from '../../../support/cli.js';
import { installed } from '../tools.js';

export const ALL_ON = {
  podMonitor: { enabled: true },
  alerts: { enabled: true },
  dashboard: { enabled: true },
};

/** Returns the chart's objects of one kind. */
export function rendered(kind: string, values: object) {
  const chart = join(ROOT, 'charts/streamjob-operator');
  const args = [
    'template',
    'streamjob',
    chart,
    '--namespace=streamjob-system',
    '--kube-version=1.34.0',
    '--values=-',
  ];
  const text = execFileSync(installed('helm'), args, {
    input: JSON.stringify(values),
    encoding: 'utf8',
    stdio: 'pipe',
  });
  return parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter((object) => object?.kind === kind);
}
