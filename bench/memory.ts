// Resident memory, from Linux's /proc. Elsewhere it reads as 0.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

const SAMPLE_EVERY_MS = 200;

interface ProcessStatus {
  readonly pid: number;
  readonly parent: number;
  readonly residentMb: number;
}

function statusOf(pid: number): ProcessStatus[] {
  try {
    const status = readFileSync(`/proc/${pid}/status`, 'utf8');
    const field = (name: string): number =>
      Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(status)?.[1] ?? 0);
    return [{ pid, parent: field('PPid'), residentMb: field('VmRSS') / 1024 }];
  } catch {
    // The process has ended since it was listed.
    return [];
  }
}

/** Returns these processes and all that they have started. */
export function familyOf(roots: readonly number[]): ProcessStatus[] {
  const pids = existsSync('/proc') ? readdirSync('/proc').map(Number).filter(Number.isInteger) : [];
  const all = pids.flatMap(statusOf);
  const family = all.filter(({ pid }) => roots.includes(pid));
  for (const { pid } of family) family.push(...all.filter(({ parent }) => parent === pid));
  return family;
}

export function residentMb(roots: readonly number[]): number {
  return familyOf(roots).reduce((sum, member) => sum + member.residentMb, 0);
}

/** The highest sum over the processes and their children, until the work is done. */
export async function peakMbDuring(work: Promise<unknown>, roots: readonly number[]): Promise<number> {
  let peakMb = 0;
  const sample = (): void => void (peakMb = Math.max(peakMb, residentMb(roots)));
  const sampler = setInterval(sample, SAMPLE_EVERY_MS);
  await work.finally(() => clearInterval(sampler));
  sample();
  return Math.round(peakMb);
}
