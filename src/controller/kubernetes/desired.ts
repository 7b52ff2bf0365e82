// Derives the revision template that a resource's spec requests.
import { posix } from 'node:path';
import { inTypedFields, resolveWithFlink } from '../../config/flink/resolve.js';
import { podVariableWarnings } from '../../config/flink/variables.js';
import type { Layer } from '../../config/resolve/layer.js';
import {
  checkNetworkRules,
  checkStaysClosed,
  networkRulesIn,
  overruledWarnings,
} from '../../config/chart/network-rules.js';
import { variablesIn } from '../../config/pods/pod-template.js';
import type { Settings } from '../../config/settings.js';
import { InputError } from '../../support/errors.js';
import { digestOf, digestOfWork } from '../lifecycle/identity.js';
import type { RevisionTemplate, Desired } from '../lifecycle/model.js';
import type { ConfigMapContent, StoredJob } from './api/objects.js';
import { nullPathsIn, withAppliedNulls } from './applied-nulls.js';
import { LABELS } from './manifests/metadata.js';
import type { RevisionParts } from './revision-parts.js';

export interface OperatorDefaults {
  /** The default image serves jobs that name none, and the agents beside Flink. */
  readonly defaultImage: string;
  /** The job defaults apply to every job unless its spec says otherwise. */
  readonly jobDefaults?: Layer;
}

/** A summary is enough of a code ConfigMap to name a revision, without keeping its content in memory. */
export interface CodeSummary {
  readonly digest: string;
  readonly files: readonly string[];
}

export function summarizeCode({ data = {}, binaryData = {} }: ConfigMapContent): CodeSummary {
  return { digest: digestOf({ data, binaryData }), files: Object.keys({ ...data, ...binaryData }).sort() };
}

export function desiredOf(
  job: StoredJob,
  code: CodeSummary | undefined,
  { defaultImage, jobDefaults, parts = [] }: OperatorDefaults & { readonly parts?: readonly RevisionParts[] },
): Desired {
  let template: RevisionTemplate;
  try {
    const spec = withAppliedNulls(job);
    const rules = networkRulesIn(jobDefaults);
    const { settings, origins, warnings } = resolveWithFlink(
      [
        ...(rules ? [rules.layer] : []),
        { origin: 'spec', values: spec },
        ...(jobDefaults ? [jobDefaults] : []),
        {
          origin: 'operator',
          values: {
            image: defaultImage,
            jobManager: { agentImage: defaultImage },
            tls: { mode: 'preferred' },
          },
          isShared: true,
        },
      ],
      'cluster',
    );
    checkStorageIsShared(settings);
    checkHasNoCertificateFiles(settings);
    checkStaysClosed(jobDefaults, settings);
    if (rules) checkNetworkRules(rules, settings);
    template = {
      digest: digestOfJob(job, nullPathsIn(spec), code, parts),
      settings,
      origins,
      warnings: [
        ...warnings,
        ...podVariableWarnings(variablesOf(settings)),
        ...overruledWarnings(rules, spec),
      ],
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { kind: 'invalid', problem: { reason: 'InvalidSpec', message: error.message } };
  }

  const { settings } = template;
  const { configMap, entry } = settings.job;
  if (configMap === undefined || code?.files.includes(posix.normalize(entry)))
    return { kind: 'valid', template };
  if (!code) {
    const message = `spec.job.configMap: there is no ConfigMap ${configMap} in the namespace ${job.metadata.namespace}. Create it, or correct the name.`;
    return { kind: 'waiting', problem: { reason: 'ConfigMapMissing', message }, settings };
  }
  const message = `spec.job.entry: the ConfigMap ${configMap} has no key ${entry}. Its keys are: ${code.files.join(', ') || 'none'}.`;
  return { kind: 'waiting', problem: { reason: 'EntryMissing', message }, settings };
}

/**
 * The digest covers the spec as written, without the operator's defaults, so that a new operator restarts no
 * job.
 */
function digestOfJob(
  { metadata, spec, status }: StoredJob,
  nullPaths: readonly string[],
  code: CodeSummary | undefined,
  parts: readonly RevisionParts[],
): string {
  // The UID sets a recreated resource apart from what an earlier one of the same name left behind.
  const context = { uid: metadata.uid, code: code?.digest };
  const work = inTypedFields(spec);
  const withoutNulls = digestOfWork(work, context);
  if (nullPaths.length === 0) return withoutNulls;

  // The released operator ignored nulls. For the revisions that it created, they take effect at the job's
  // next upgrade.
  const { current, next, rejected } = status?.rollout ?? {};
  const isOlder = parts.some(
    ({ configMap }) => configMap && !configMap.metadata.labels?.[LABELS.nullsRemove],
  );
  const isKnown = [current, next, rejected].some((revision) => revision?.digest === withoutNulls);
  return isOlder && isKnown ? withoutNulls : digestOfWork(work, { ...context, nullPaths });
}

function variablesOf({ job, jobManager, taskManager }: Settings): string[] {
  return [
    ...Object.keys(job.secretEnv ?? {}),
    ...variablesIn(jobManager.podTemplate),
    ...variablesIn(taskManager.podTemplate),
  ];
}

function checkHasNoCertificateFiles({ tls }: Settings): void {
  if (tls?.certFile === undefined) return;
  throw new InputError(
    'spec.tls.certFile is for plain hosts. Put the files in a Secret, and name it in tls.secretName.',
  );
}

function checkStorageIsShared({ storage }: Settings): void {
  if (!/^(s3a?|hdfs|s?webhdfs):\/\//.test(storage.path)) {
    throw new InputError(
      `spec.storage.path: ${storage.path} would lie inside one pod, and be lost with it. Use an s3:// path, or one in HDFS.`,
    );
  }
}
