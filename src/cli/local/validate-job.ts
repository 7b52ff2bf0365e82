import { existsSync } from 'node:fs';
import { nest, type Resolved } from '../../config/resolve/resolve.js';
import { maskedSettings, settingViews } from '../../rest/setting-views.js';
import { InputError } from '../../support/errors.js';
import { readJobInput, TEMPORARY_ORIGIN, type JobInput } from '../input/job-input.js';
import { guardAgainstJobCode } from '../job-code.js';
import type { SettingFlags } from '../options.js';
import { createReadableLogger } from '../output/readable-logger.js';
import { counted, formatTable } from '../output/table.js';
import { printLine, printWarning } from '../output/terminal.js';
import { createWorkFolder } from './work-folder.js';

export interface ValidateFlags extends SettingFlags {
  readonly json?: boolean;
}

export async function validateJob(file: string, flags: ValidateFlags): Promise<void> {
  const workFolder = createWorkFolder().path;
  const input = await readJobInput(file, flags, workFolder);
  for (const warning of input.warnings) printWarning(warning);
  if (input.kubectlDifferences?.length) {
    throw new InputError(
      `${file} means something else to kubectl, which reads YAML 1.1.\n${input.kubectlDifferences.join('\n')}`,
    );
  }
  const { verdict, settings, origins } = await checkJob(file, input, workFolder);
  if (input.entryNamedAt !== undefined && input.origins['storage.path'] === TEMPORARY_ORIGIN) {
    printWarning('storage.path is not set. A local run uses a temporary folder, but a cluster needs one.');
  }

  if (flags.json) {
    const inForce = maskedSettings(settings).filter(
      ({ path }) => origins[path.join('.')] !== TEMPORARY_ORIGIN,
    );
    process.stdout.write(`${JSON.stringify(nest(inForce), undefined, 2)}\n`);
  } else {
    const rows = settingViews({ settings, origins })
      .filter(({ origin }) => origin !== TEMPORARY_ORIGIN)
      .map(({ name, value, origin }) => [name, value, origin]);
    process.stdout.write(formatTable([['SETTING', 'VALUE', 'FROM'], ...rows]));
    printLine(verdict);
  }
}

async function checkJob(
  file: string,
  input: JobInput,
  workFolder: string,
): Promise<Resolved & { verdict: string }> {
  const settingsAlone = { ...input, verdict: `The settings in ${file} are valid.` };
  if (input.settings.engine === 'flink') return settingsAlone;
  if (input.entryNamedAt !== undefined && !existsSync(input.entry)) {
    printWarning(`${input.entry} is not on this machine, so the job's code was not checked.`);
    return settingsAlone;
  }
  const [secretParam] = Object.keys(input.settings.job.secretParams ?? {});
  if (secretParam !== undefined) {
    printWarning(
      `The job's code was not checked, since it may need a Secret. To check it, add --param ${secretParam}=VALUE.`,
    );
    return settingsAlone;
  }
  guardAgainstJobCode(createReadableLogger('warn'));
  const { prepareJob } = await import('./prepare-job.js');
  const filesRead = new Set<string>();
  const { compiled, plan, warnings, settings, origins } = await withConsoleOnStderr(() =>
    prepareJob(input, workFolder, filesRead),
  );
  const { missingInPods } = await import('../input/missing-in-pods.js');
  const missing = input.name === undefined ? [] : missingInPods(file, input, compiled, filesRead);
  for (const warning of [...warnings, ...missing]) printWarning(warning);
  const verdict = `${file} is valid: ${plan.jobName} has ${counted(plan.steps.length, 'step')} and needs ${counted(plan.slots, 'slot')}.`;
  return { verdict, settings, origins };
}

/** What a job logs while it loads must not end up in the JSON. */
async function withConsoleOnStderr<T>(action: () => Promise<T>): Promise<T> {
  const original = globalThis.console;
  globalThis.console = new original.Console(process.stderr);
  try {
    return await action();
  } finally {
    globalThis.console = original;
  }
}
