// Imports what the StreamJob starts from, and how it upgrades. A migration must never lose state silently.
import type { Conversion } from './draft.js';
import { ownField, type InputField } from './input-field.js';
import { firstSet, nonceIn } from './job.js';
import { inOurSpelling, isOnS3 } from './storage.js';

const KEEP_THE_OLD = 'Delete the FlinkDeployment only once the StreamJob has completed a checkpoint.';

export function importState(conversion: Conversion, takesSavepoints: boolean): void {
  const { root, spec, keys, draft } = conversion;
  const job = spec.get('job');
  const mode = importUpgradeMode(conversion, job.get('upgradeMode'));
  const initial = firstSet(
    job.get('initialSavepointPath'),
    keys.take('execution.state-recovery.path', 'execution.savepoint.path'),
  );
  const final = finalSavepoint(conversion, mode);
  const from = final ?? initial;
  if (from) importRestorePath(conversion, from);
  importDropState(conversion, job.get('allowNonRestoredState'));
  const nonce = job.get('savepointRedeployNonce');
  draft.set('restore.nonce', nonceIn(nonce), nonce);

  root.get('status').drop('The operator writes its own. Nothing to do.');
  if (final) {
    initial?.drop('The savepoint at which the job was suspended is newer.');
    final.note(
      'state',
      `The job was suspended at this savepoint, which is now restore.from. Remove suspend to resume from it. ${KEEP_THE_OLD}`,
    );
    return;
  }

  const start = initial
    ? "THE STREAMJOB STARTS FROM THIS SAVEPOINT, NOT FROM THE JOB'S NEWEST STATE."
    : 'THE STREAMJOB STARTS WITH NO STATE.';
  const first = takesSavepoints
    ? ''
    : ' That needs execution.checkpointing.savepoint-dir in the running job.';
  (initial ?? job).note(
    'state',
    `${start} To carry over the state of a job that has run: while it runs, set job.upgradeMode: savepoint ` +
      `and job.state: suspended, wait until it is SUSPENDED, and run "kubectl get flinkdeployment ${kubectlName(root)} ` +
      `-o yaml | streamjob import -".${first} Or stop it with a savepoint, and set restore.from. Never let both jobs run.`,
  );
}

function importRestorePath({ draft }: Conversion, field: InputField): void {
  const path = inOurSpelling(field.text() ?? '');
  draft.set('restore.from', path, field);
  if (!isOnS3(path))
    field.note('to do', "Copy the savepoint's folder to S3, and set restore.from to the copy.");
}

function kubectlName(root: InputField): string {
  const namespace = root.get('metadata').get('namespace').text();
  return `${root.get('metadata').get('name').text()}${namespace ? ` -n ${namespace}` : ''}`;
}

function importUpgradeMode({ draft }: Conversion, field: InputField): string {
  const mode = field.choice('savepoint', 'last-state', 'stateless') ?? 'stateless';
  draft.set('upgrade.mode', mode, field);
  if (mode === 'stateless') {
    const lead = field.isSet
      ? 'It is stateless'
      : 'It is not set, which the Apache operator takes for stateless';
    field.note('state', `${lead}: each upgrade starts empty. To keep state, set upgrade.mode: savepoint.`);
  }
  return mode;
}

function importDropState({ keys, draft }: Conversion, own: InputField): void {
  const field = firstSet(
    own,
    keys.take(
      'execution.state-recovery.ignore-unclaimed-state',
      'execution.savepoint.ignore-unclaimed-state',
    ),
  );
  if (!field?.isTrue()) return;
  draft.set('restore.dropState', true, field);
  field.note(
    'changed',
    'restore.dropState is applied once. For a later upgrade that drops state, raise restore.nonce.',
  );
}

/**
 * Finds the savepoint at which the job was suspended. The status may also name an outdated savepoint: while
 * the job runs, and after a suspension that kept only Flink's HA data. The last reconciled spec tells which
 * kind of suspension it was.
 */
function finalSavepoint({ root, draft }: Conversion, mode: string): InputField | undefined {
  const status = root.get('status');
  const jobStatus = status.get('jobStatus');
  const reconciled = reconciledJob(status.get('reconciliationStatus').get('lastReconciledSpec'));
  const lifecycle = status.get('lifecycleState').text();
  const hasStopped =
    lifecycle === undefined ? jobStatus.get('state').text() === 'FINISHED' : lifecycle === 'SUSPENDED';
  if (draft.get('suspend') !== true || !hasStopped || jobStatus.get('state').text() === 'RUNNING')
    return undefined;
  if ((ownField(reconciled, 'upgradeMode') ?? mode) !== 'savepoint') return undefined;

  const paths = [
    jobStatus.get('upgradeSavepointPath'),
    jobStatus.get('savepointInfo').get('lastSavepoint').get('location'),
  ];
  const path = paths.find((field) => field.text() !== undefined);
  // The Apache operator may leave a marker for the HA data in place of a path.
  return path?.text()?.includes('/') ? path : undefined;
}

function reconciledJob(field: InputField): unknown {
  try {
    return ownField(ownField(JSON.parse(field.rawText()), 'spec'), 'job');
  } catch {
    return undefined;
  }
}
