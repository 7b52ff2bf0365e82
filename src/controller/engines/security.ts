// Builds what the containers of our own runtime need for TLS and for restricted ports.
import { posix } from 'node:path';
import type { V1Volume, V1VolumeMount } from '@kubernetes/client-node';
import { CERTIFICATE_KEYS, issuedSecretName } from '../../config/pods/job-objects.js';
import type { Launch } from '../../config/launch.js';
import { POD } from '../../config/pods/pod-template.js';
import { REQUIRE_SETTINGS_FLAG, requiresSecurity, usesTls } from '../../config/spec/security.js';
import type { Settings } from '../../config/settings.js';
import type { PodContext } from './engine.js';

export function securityArguments(settings: Settings): string[] {
  return requiresSecurity(settings) ? [REQUIRE_SETTINGS_FLAG, 'tls,http'] : [];
}

/** The keys are listed so that the CA's key, in the same Secret, reaches no pod. */
export function certificateVolumes({ jobName, settings }: PodContext): V1Volume[] {
  if (!usesTls(settings)) return [];
  const secretName = settings.tls?.secretName ?? issuedSecretName(jobName);
  const items = Object.values(CERTIFICATE_KEYS).map((key) => ({ key, path: key }));
  return [{ name: POD.tlsVolume, secret: { secretName, items } }];
}

/** The whole volume is mounted, since the kubelet never updates a file that is mounted by itself. */
export function certificateMounts(settings: Settings): V1VolumeMount[] {
  return usesTls(settings) ? [{ name: POD.tlsVolume, mountPath: POD.tlsFolder, readOnly: true }] : [];
}

export function certificateFilesInPod(settings: Settings): Launch['certificateFiles'] {
  if (!usesTls(settings)) return undefined;
  const pathOf = (part: keyof typeof CERTIFICATE_KEYS): string =>
    posix.join(POD.tlsFolder, CERTIFICATE_KEYS[part]);
  return { cert: pathOf('cert'), key: pathOf('key'), ca: pathOf('ca') };
}
