// A revision's ConfigMap: what its processes are told, and its own copy of the code.
import { posix } from 'node:path';
import { leaseName } from '../../../config/job-objects.js';
import type { Launch } from '../../../config/launch.js';
import { POD } from '../../../config/pod-template.js';
import type { Revision } from '../../lifecycle/model.js';
import { keyOf, type Manifest } from '../api/api.js';
import type { ConfigMapContent } from '../api/objects.js';
import { secretParamVariables } from './environment.js';
import { partMetadata, type JobIdentity } from './metadata.js';

export const LAUNCH_KEY = 'launch.json';

/** The prefix keeps a user's file names apart from ours. */
export function codeKey(file: string): string {
  return `code.${file}`;
}

export function configMapManifest(job: JobIdentity, revision: Revision, code: ConfigMapContent): Manifest {
  const { name, settings, origins, startEmpty } = revision;
  const { entry, configMap } = settings.job;
  const launch: Launch = {
    name: job.name,
    revision: name,
    owner: { id: job.uid, description: `StreamJob ${keyOf(job)}` },
    entry: configMap === undefined ? entry : posix.join(POD.codeFolder, entry),
    settings,
    origins,
    startEmpty,
    secretParams: secretParamVariables(settings),
    election: { namespace: job.namespace, lease: leaseName(job.name) },
  };
  return {
    metadata: partMetadata(job, name),
    immutable: true,
    data: {
      [LAUNCH_KEY]: JSON.stringify(launch),
      ...underCodeKeys(code.data),
    },
    binaryData: underCodeKeys(code.binaryData),
  };
}

function underCodeKeys(files: ConfigMapContent['data'] = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(files).map(([file, content]) => [codeKey(file), content]));
}

export function withoutCode({ data = {} }: ConfigMapContent): ConfigMapContent {
  return { data: { [LAUNCH_KEY]: data[LAUNCH_KEY] ?? '' } };
}

/** The revision as it was made, with the image and defaults of that day. */
export function revisionIn({ data = {} }: ConfigMapContent): Revision {
  const { revision, settings, origins = {} } = JSON.parse(data[LAUNCH_KEY] ?? '') as Launch;
  return { name: revision, settings, origins };
}
