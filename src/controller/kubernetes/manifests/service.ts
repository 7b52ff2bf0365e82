import { POD_PORTS } from '../../../config/launch.js';
import type { Manifest } from '../api/api.js';
import { partMetadata, selectorLabels, type JobIdentity } from './metadata.js';

/** Headless, so that its name gives TaskManagers the address of each JobManager of their own revision. */
export function serviceManifest(job: JobIdentity, revision: string): Manifest {
  return {
    metadata: partMetadata(job, revision),
    spec: {
      clusterIP: 'None',
      // TaskManagers keep trying by themselves; waiting for a probe would only delay them.
      publishNotReadyAddresses: true,
      selector: selectorLabels(job, revision, 'jobmanager'),
      ports: [
        { name: 'rest', port: POD_PORTS.rest },
        { name: 'control', port: POD_PORTS.control },
      ],
    },
  };
}
