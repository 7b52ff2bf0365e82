// Hadoop, under Flink's S3 plugin, fails for a user id that /etc/passwd does not list. OpenShift's runtime adds
// the id that it assigns. For an id from a pod template, an init container writes a copy of the file that has it.
import type { V1PodSpec } from '@kubernetes/client-node';
import { POD } from '../../../config/pods/pod-template.js';
import { containerNamed, covers, TEMPORARY_MOUNT } from '../containers.js';

const PASSWD = '/etc/passwd';
const COPY = 'streamjob-passwd';
const SCRIPT = `{ cat ${PASSWD}; getent passwd $UID >/dev/null || echo "user-$UID:x:$UID:0::/tmp:/bin/false"; } >/tmp/${COPY}`;

export function nameUser(spec: V1PodSpec, imageUserId: number): void {
  const flink = containerNamed(spec, POD.container);
  const userId = flink?.securityContext?.runAsUser ?? spec.securityContext?.runAsUser ?? imageUserId;
  if (!flink?.volumeMounts || userId === imageUserId) return;
  if (flink.volumeMounts.some((mount) => covers(mount, PASSWD))) return;

  const { image, imagePullPolicy, resources, securityContext, terminationMessagePolicy } = flink;
  const writer = { image, imagePullPolicy, resources, securityContext, terminationMessagePolicy };
  spec.initContainers = [
    ...(spec.initContainers ?? []),
    { name: COPY, ...writer, command: ['bash', '-c', SCRIPT], volumeMounts: [TEMPORARY_MOUNT] },
  ];
  flink.volumeMounts.push({ name: TEMPORARY_MOUNT.name, subPath: COPY, mountPath: PASSWD, readOnly: true });
}
