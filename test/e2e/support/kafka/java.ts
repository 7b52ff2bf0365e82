// This file runs the Java programs of this folder with Kafka's jars.
import { execFileSync, spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const HOME = join(process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed'), 'kafka');
const JARS = join(HOME, 'lib/*');
const SOURCES = [here('Broker.java'), here('Client.java')];

/** Most of a test's time goes into starting JVMs, which these flags shorten. */
export const QUICK_START = ['-Xmx384m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export function startJava(flags: readonly string[], ...command: string[]): ChildProcessWithoutNullStreams {
  const quiet = '-Dorg.slf4j.simpleLogger.defaultLogLevel=error';
  return spawn('java', [...flags, quiet, '-cp', `${JARS}:${compiled()}`, ...command]);
}

function compiled(): string {
  const hash = createHash('sha256');
  for (const source of SOURCES) hash.update(readFileSync(source));
  const classes = join(HOME, `classes-${hash.digest('hex').slice(0, 12)}`);
  if (existsSync(classes)) return classes;

  execFileSync(here('../../../testbed/install'), ['kafka'], { stdio: 'inherit' });
  const partial = mkdtempSync(`${classes}-`);
  execFileSync('javac', ['-proc:none', '-cp', JARS, '-d', partial, ...SOURCES], { stdio: 'inherit' });
  renameSync(partial, classes);
  return classes;
}
