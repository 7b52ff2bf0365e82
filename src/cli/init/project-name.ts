import { NAME_LENGTH_MAX } from '../../config/spec/rules.js';

/** What the template's files call the project. */
export const TEMPLATE_NAME = 'my-job';

/** Returns a name that is valid for a StreamJob, an npm package and an image alike. */
export function projectNameFor(folderName: string): string {
  const unaccented = folderName.normalize('NFKD').replace(/\p{Mark}/gu, '');
  const words = unaccented.toLowerCase().match(/[a-z0-9]+/g);
  if (!words) return TEMPLATE_NAME;
  return words.join('-').replace(/^\d/, 'job-$&').slice(0, NAME_LENGTH_MAX).replace(/-$/, '');
}
