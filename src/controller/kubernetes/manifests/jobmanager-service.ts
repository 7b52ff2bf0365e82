import { portsOf } from '../../../config/ports.js';
import type { Revision } from '../../lifecycle/model.js';
import type { Manifest } from '../api/api.js';
import { partMetadata, partName, selectorLabels, type JobIdentity } from './metadata.js';

/**
 * This Service leads TaskManagers to a new JobManager while a DNS cache still holds the headless Service's
 * old records. Its own name has an address before any pod can look it up, and keeps that address.
 */
export function jobManagerServiceManifest(job: JobIdentity, { name, settings }: Revision): Manifest {
  return {
    metadata: { ...partMetadata(job, name), name: partName(job, name, 'jobmanager') },
    spec: {
      publishNotReadyAddresses: true,
      selector: selectorLabels(job, name, 'jobmanager'),
      ports: [{ name: 'control', port: portsOf(settings).control, appProtocol: 'tcp' }],
    },
  };
}
