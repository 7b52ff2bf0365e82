// A revision's ConfigMap holds the launch file for its processes, and its own copy of the code.
import { leaseName } from '../../../config/pods/job-objects.js';
import type { Launch } from '../../../config/launch.js';
import { codeKey, entryPath, LAUNCH_KEY } from '../../engines/containers.js';
import { ENGINES } from '../../engines/engines.js';
import { secretParamVariables } from '../../engines/environment.js';
import { certificateFilesInPod } from '../../engines/security.js';
import type { Revision } from '../../lifecycle/model.js';
import { keyOf, type Manifest } from '../api/api.js';
import type { ConfigMapContent } from '../api/objects.js';
import { LABELS, partMetadata, partName, type JobIdentity } from './metadata.js';

export function configMapManifest(job: JobIdentity, revision: Revision, code: ConfigMapContent): Manifest {
  const { name, settings, origins, startEmpty } = revision;
  const launch: Launch = {
    name: job.name,
    revision: name,
    owner: { id: job.uid, description: `StreamJob ${keyOf(job)}` },
    entry: entryPath(settings),
    settings,
    origins,
    startEmpty,
    secretParams: secretParamVariables(settings),
    election: { namespace: job.namespace, lease: leaseName(job.name) },
    jobManagerService: partName(job, name, 'jobmanager'),
    certificateFiles: certificateFilesInPod(settings),
  };
  const metadata = partMetadata(job, name);
  return {
    metadata: { ...metadata, labels: { ...metadata.labels, [LABELS.nullsRemove]: 'true' } },
    immutable: true,
    data: {
      [LAUNCH_KEY]: JSON.stringify(launch),
      ...ENGINES[settings.engine].files(launch),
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

export function namesJobManagerService({ data = {} }: ConfigMapContent): boolean {
  return (JSON.parse(data[LAUNCH_KEY] ?? '') as Launch).jobManagerService !== undefined;
}

/** Returns the revision as it was created, with the image and the defaults of that time. */
export function revisionIn({ data = {} }: ConfigMapContent): Revision {
  const { revision, settings, origins = {} } = JSON.parse(data[LAUNCH_KEY] ?? '') as Launch;
  return { name: revision, settings, origins };
}
