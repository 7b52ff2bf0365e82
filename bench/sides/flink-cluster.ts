// A Flink session cluster on loopback: one JobManager and one TaskManager, with stock memory settings.
import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Child, pathOf } from '../processes.js';
import { install, TOOLS } from './testbed.js';

const HOME = join(TOOLS, 'flink');
export const LOOPBACK = '127.0.0.1';
const SLOTS = 2;
const PARTS = ['flink', 'flink-kafka', 'flink-avro'];

const LOG_SETTINGS = `rootLogger.level = ERROR
rootLogger.appenderRef.console.ref = Console
appender.console.name = Console
appender.console.type = CONSOLE
appender.console.target = SYSTEM_ERR
`;

const execute = promisify(execFile);

export interface FlinkCluster {
  readonly restPort: number;
  readonly processes: readonly Child[];
  /** Submits the jobs. It is no part of the cluster, so its memory does not count. */
  readonly driver: Child;
}

export function hasJava(): boolean {
  return ['java', 'javac', 'jar'].every((tool) => spawnSync(tool, ['--version']).status === 0);
}

/** `lib` is a folder that `buildLibrary` has filled. */
export async function startFlink(lib: string, folder: string): Promise<FlinkCluster> {
  const conf = join(folder, 'conf');
  mkdirSync(conf, { recursive: true });
  copyFileSync(join(HOME, 'conf/config.yaml'), join(conf, 'config.yaml'));
  const logFile = join(conf, 'log4j-console.properties');
  writeFileSync(logFile, LOG_SETTINGS);

  const [restPort = 0, rpcPort] = await freePorts(2);
  const settings = Object.entries({
    'rest.address': LOOPBACK,
    'rest.bind-address': LOOPBACK,
    'rest.port': restPort,
    'jobmanager.rpc.port': rpcPort,
    'taskmanager.numberOfTaskSlots': SLOTS,
    'io.tmp.dirs': folder,
    'web.tmpdir': folder,
    'web.checkpoints.history': 1_000,
  }).flatMap(([key, value]) => ['-D', `${key}=${value}`]);
  const env = { FLINK_LIB_DIR: lib, FLINK_CONF_DIR: conf, FLINK_LOG_DIR: folder, FLINK_PID_DIR: folder };
  const start = (script: string): Child =>
    new Child(join(HOME, 'bin', script), ['start-foreground', ...settings], env);
  const [jobManager, taskManager] = [start('jobmanager.sh'), start('taskmanager.sh')];
  await Promise.all([jobManager, taskManager].map((child) => child.until(() => hasSlots(restPort))));

  const driver = new Child('java', [
    // The submitter must leave the processor to the cluster.
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '--add-opens=java.base/java.util=ALL-UNNAMED',
    `-Djava.io.tmpdir=${folder}`,
    `-Dlog4j.configurationFile=${logFile}`,
    `--class-path=${lib}/*`,
    'Driver',
  ]);
  return { restPort, processes: [jobManager, taskManager], driver };
}

/**
 * Links Flink's jars into `lib`, and compiles bench/flink into it. In the class path, our classes stay loaded
 * and compiled from job to job.
 */
export async function buildLibrary(lib: string): Promise<void> {
  await install(...PARTS);
  const classes = join(lib, 'classes');
  mkdirSync(lib, { recursive: true });
  for (const jars of PARTS.map((part) => join(TOOLS, part, 'lib'))) {
    for (const jar of readdirSync(jars)) symlinkSync(join(jars, jar), join(lib, jar));
  }
  const sources = readdirSync(pathOf('flink')).map((name) => pathOf(`flink/${name}`));
  await execute('javac', [
    '-J-XX:TieredStopAtLevel=1',
    '-proc:none',
    '-cp',
    `${lib}/*`,
    '-d',
    classes,
    ...sources,
  ]);
  await execute('jar', ['--create', `--file=${join(lib, 'bench.jar')}`, '-C', classes, '.']);
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, LOOPBACK));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function hasSlots(restPort: number): Promise<true | undefined> {
  const answer = await fetch(`http://${LOOPBACK}:${restPort}/overview`).catch(() => undefined);
  const overview = (await answer?.json()) as { 'slots-total'?: number } | undefined;
  return overview?.['slots-total'] === SLOTS || undefined;
}
