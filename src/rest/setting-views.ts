// Formats the settings in force, as `streamjob validate` and the dashboard show them.
import { redact } from '../support/secrets.js';
import { formatDuration } from '../config/duration.js';
import { fieldsBelow, SPEC_FIELD } from '../config/spec/fields.js';
import type { SettingView } from './job-view.js';
import type { Launch } from '../config/launch.js';
import { readLayer, type Assignment } from '../config/resolve/layer.js';
import type { Policy } from '../config/policy.js';
import { isSecretName, MASK, withoutPasswords } from '../config/secret-names.js';

/** A JobManager is sent a new policy, but is not told which layer decided each value. */
const CHANGED_ORIGIN = 'changed while running';
const UNKNOWN_ORIGIN = 'unknown';

const DURATION_FIELDS = new Set(
  [...fieldsBelow(SPEC_FIELD)].filter(([, { kind }]) => kind === 'duration').map(([path]) => path.join('.')),
);

/** `policy` is the one in force, which may be newer than the launch. */
export function settingViews(
  { settings, origins = {} }: Pick<Launch, 'settings' | 'origins'>,
  policy?: Policy,
): SettingView[] {
  const atLaunch = new Map(maskedSettings(settings).map((setting) => [nameOf(setting), textOf(setting)]));
  const checkpoints = { ...settings.checkpoints, ...policy?.checkpoints };
  return maskedSettings({ ...settings, ...policy, checkpoints }).map((setting) => {
    const [name, value] = [nameOf(setting), textOf(setting)];
    const origin = atLaunch.get(name) === value ? (origins[name] ?? UNKNOWN_ORIGIN) : CHANGED_ORIGIN;
    return { name, value, origin };
  });
}

/** Returns each value of the settings, with keys and passwords masked. */
export function maskedSettings(settings: object): Assignment[] {
  return readLayer(settings).assignments.map((assignment) => {
    const { path, value } = assignment;
    if (typeof value !== 'string') return assignment;
    const isSecret = path[1] === 'params' && isSecretName(path[2] ?? '');
    return { path, value: isSecret ? MASK : redact(withoutPasswords(value)) };
  });
}

function nameOf({ path }: Assignment): string {
  return path.join('.');
}

function textOf(setting: Assignment): string {
  const { value, merges } = setting;
  // A whole pod template would stretch every row, and its variables may hold anything.
  if (merges) return '{...}';
  if (DURATION_FIELDS.has(nameOf(setting))) return formatDuration(Number(value));
  return typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value);
}
