// The name `streamjob` may be a stranger's on a registry, so a new project gets this very copy as a tarball.
import { exec } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import packageJson from '../../../package.json' with { type: 'json' };
import { OWN_FOLDER_URL } from '../../runtime/loader/own-files.js';
import { messageOf } from '../../support/errors.js';

export const TARBALL_NAME = `${packageJson.name}-${packageJson.version}.tgz`;

const PACK = 'npm pack --offline --no-update-notifier --loglevel=error --dry-run=false --pack-destination=.';

export async function packOwnCopy(): Promise<Buffer> {
  const stage = await mkdtemp(join(tmpdir(), 'streamjob-init-'));
  try {
    await copyPackageTo(stage);
    await promisify(exec)(PACK, { cwd: stage }).catch((cause: unknown) => {
      throw new Error(`StreamJob could not pack itself, for which it needs npm. ${messageOf(cause)}`, {
        cause,
      });
    });
    return await readFile(join(stage, TARBALL_NAME));
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}

/**
 * Copies the package without its scripts: npm would run `prepare`, which builds from sources that an
 * installed copy lacks.
 */
async function copyPackageTo(stage: string): Promise<void> {
  const manifest = { ...packageJson, scripts: undefined, devDependencies: undefined };
  await writeFile(join(stage, 'package.json'), JSON.stringify(manifest, undefined, 2));
  const build = fileURLToPath(OWN_FOLDER_URL);
  for (const name of packageJson.files) {
    const source = name === 'dist' ? build : join(build, '..', name);
    // The image has only the build.
    if (existsSync(source)) await cp(source, join(stage, name), { recursive: true, dereference: true });
  }
}
