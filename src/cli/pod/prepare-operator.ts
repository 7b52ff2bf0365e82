import { jobDefaultsLayer, errorInJobDefaults } from '../../config/chart/job-defaults.js';
import { defaultTransport } from '../../controller/kubernetes/api/transport.js';
import { upgradeCrd, type Crd } from '../../controller/kubernetes/crd-upgrade.js';
import { InputError } from '../../support/errors.js';
import { readTextFile } from '../input/text-file.js';

export interface PrepareFlags {
  readonly jobDefaults?: string;
  readonly crds?: string;
}

/** The defaults are checked first, so that a rejected upgrade has changed nothing. */
export async function prepareOperator({ jobDefaults = '{}', crds }: PrepareFlags): Promise<void> {
  const problem = errorInJobDefaults(jobDefaultsLayer(jobDefaults));
  if (problem !== undefined) throw new InputError(problem);
  if (crds === undefined) return;
  const transport = defaultTransport();
  for (const crd of JSON.parse(readTextFile(crds)) as Crd[]) {
    process.stdout.write(`${await upgradeCrd(transport, crd)}\n`);
  }
}
