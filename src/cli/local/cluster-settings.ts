import { DEFAULT_ORIGIN, type Resolved } from '../../config/resolve/resolve.js';
import { usesTls } from '../../config/spec/security.js';

const POD_FIELD =
  /^(networkPolicy|tls\.secretName|(jobManager|taskManager)\.(resources|podTemplate|replicas|spares))/;

/** Returns a warning for each kind of setting that is set but needs a cluster. */
export function unusedLocally(resolved: Resolved): string[] {
  const alone = 'A local run has one JobManager, and does not use ZooKeeper. `streamjob jobmanager` does.';
  const { tls, http } = resolved.settings;
  const asksForTls = usesTls({ tls }) || http?.plain === false;
  return [
    ...unusedWithoutPods(resolved, 'A local run'),
    ...(resolved.settings.highAvailability ? [alone] : []),
    ...(asksForTls ? ['A local run listens on loopback only, so it does not use tls or http.plain.'] : []),
  ];
}

/** `subject` starts each sentence. */
export function unusedWithoutPods({ settings, origins }: Resolved, subject: string): string[] {
  const given = Object.keys(origins).filter((name) => origins[name] !== DEFAULT_ORIGIN);
  // A local run has one JobManager too.
  const unmet = given.filter((name) => name !== 'jobManager.replicas' || settings.jobManager.replicas > 1);
  const podFields = new Set(unmet.flatMap((name) => POD_FIELD.exec(name)?.[0] ?? []));
  // One of Flink's keys may have set these fields, under a name of its own.
  const setIn = new Set(unmet.filter((name) => POD_FIELD.test(name)).map((name) => origins[name]));
  const params = Object.keys(settings.job.secretParams ?? {});
  const variables = Object.keys(settings.job.secretEnv ?? {}).filter((name) => !(name in process.env));
  return [
    ...(podFields.size > 0
      ? [
          `${subject} has no pods, so it does not use ${[...podFields].join(', ')}. See ${[...setIn].join(', ')}.`,
        ]
      : []),
    ...params.map(
      (name) => `${subject} reads no Secret. Give job.secretParams.${name} with --param ${name}=VALUE.`,
    ),
    ...variables.map((name) => `${subject} reads no Secret. Give job.secretEnv.${name} by setting ${name}.`),
  ];
}
