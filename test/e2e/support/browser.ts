import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { chromium, type Browser } from 'playwright-core';

/** Without these flags, Chromium calls its vendor's servers as it starts. */
const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
];

/** Starts the Chromium on PATH, or the one that CHROMIUM names. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? installed(),
    args: [...QUIET, '--disable-gpu'],
  });
}

function installed(): string {
  execFileSync(fileURLToPath(new URL('../../testbed/install', import.meta.url)), ['chromium'], {
    stdio: 'inherit',
  });
  return execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
}
