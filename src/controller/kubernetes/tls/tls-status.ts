// Describes a revision's TLS for the status.
import { issuedSecretName } from '../../../config/pods/job-objects.js';
import {
  hasFlinkSsl,
  REQUIRE_SETTINGS_FLAG,
  usesTls,
  type TlsStatus,
} from '../../../config/spec/security.js';
import type { Settings } from '../../../config/settings.js';
import type { Explanation } from '../../lifecycle/model.js';

export function tlsStatusOf(job: string, settings: Settings, isOldImage: boolean): TlsStatus {
  if (!settings.tls) {
    return plain(
      'RevisionTooOld',
      'The revision is from before TLS. Change spec.restartNonce to get one with it.',
    );
  }
  if (isOldImage) return plain('ImageTooOld', `The job runs without TLS. ${upgradeAdvice(settings)}`);
  if (!usesTls(settings)) return plain('Disabled', 'tls.mode is disabled.');
  if (settings.engine === 'flink' && !hasFlinkSsl(settings.flinkConfiguration)) {
    return plain(
      'FlinkUnencrypted',
      "Calls to the agent are encrypted. Flink's own traffic needs security.ssl.internal.enabled in flinkConfiguration.",
    );
  }
  const { secretName } = settings.tls;
  return secretName === undefined
    ? {
        encrypted: true,
        reason: 'Issued',
        message: `The operator renews the Secret ${issuedSecretName(job)}.`,
      }
    : { encrypted: true, reason: 'GivenSecret', message: `The certificate is in the Secret ${secretName}.` };
}

/** Puts the cause in place of the crash, if a container has ended because it does not know our flag. */
export function explainOldImage(
  problem: Explanation | undefined,
  settings: Settings | undefined,
): Explanation | undefined {
  if (!settings || !problem?.message.includes(`unknown option '${REQUIRE_SETTINGS_FLAG}'`)) return problem;
  return {
    reason: 'ImageTooOld',
    message: `The job does not start, since it would ignore spec.tls and spec.http. ${upgradeAdvice(settings)}`,
  };
}

function upgradeAdvice({ engine }: Settings): string {
  const field = engine === 'flink' ? 'spec.jobManager.agentImage' : 'spec.image';
  return `The StreamJob in ${field} is too old: build that image from the operator's version.`;
}

function plain(reason: string, message: string): TlsStatus {
  return { encrypted: false, reason, message };
}
