// This file starts Apache Iceberg's REST catalog on the real S3 server, with Iceberg for Java, PyIceberg and
// Spark as other clients.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { createBucket, S3_KEYS, s3Endpoint, s3Environment } from '../../support/s3.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const TOOLS = process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed');

const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export type Lake = Awaited<ReturnType<typeof startLake>>;

export async function startLake() {
  execFileSync(here('../../testbed/install'), ['iceberg', 'pyiceberg', 'spark'], { stdio: 'inherit' });
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-iceberg-'));
  const bucket = await createBucket();
  const java = converseWith('java', [
    '-Xmx256m',
    ...QUICK_START,
    '-cp',
    join(TOOLS, 'iceberg/lib/*'),
    here('iceberg/Catalog.java'),
    join(folder, 'catalog.db'),
    `s3://${bucket}`,
    s3Endpoint(),
  ]);
  const uri = `http://127.0.0.1:${await java.hear()}`;
  const settings = {
    uri,
    's3.endpoint': s3Endpoint(),
    's3.region': 'us-east-1',
    's3.resolve-region': 'false',
    's3.access-key-id': S3_KEYS.AWS_ACCESS_KEY_ID,
    's3.secret-access-key': S3_KEYS.AWS_SECRET_ACCESS_KEY,
  };
  const python = converseWith('python3', [here('iceberg/client.py'), JSON.stringify(settings)]);
  const ask = (action: string, table: string, ...rest: unknown[]) =>
    python.ask(JSON.stringify([action, table, ...rest]));

  return {
    uri,
    bucket,
    /** `python` calls a function of client.py. */
    python: ask,
    /** `java` runs an action of Catalog.java, and returns the number of rows afterwards. */
    java: (action: 'count' | 'expire' | 'clean' | 'rewrite-manifests', table: string): Promise<number> =>
      java.ask(`${action} ${table}`),
    ids: async (table: string, where = 'true'): Promise<number[]> =>
      (await ask('rows', table, where)).map(({ id }) => id).sort((a, b) => a - b),
    startSpark: () => startSpark(uri, folder),
    async stop() {
      await Promise.all([java.stop(), python.stop()]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Starts Spark, which returns the rows of each query. The catalog's tables are under `rest`. */
function startSpark(catalogUri: string, folder: string) {
  const jars = join(TOOLS, 'iceberg/lib');
  const awsSdk = readdirSync(jars).find((name) => name.startsWith('iceberg-aws-bundle'))!;
  const opened = [
    'java.lang',
    'java.lang.invoke',
    'java.nio',
    'java.util',
    'sun.nio.ch',
    'sun.util.calendar',
  ];
  return converseWith('java', [
    '-Xmx1g',
    ...QUICK_START,
    ...opened.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    `-Djava.io.tmpdir=${folder}`,
    '-cp',
    `${join(TOOLS, 'spark/lib/*')}:${join(jars, awsSdk)}`,
    here('iceberg/Spark.java'),
    catalogUri,
    s3Endpoint(),
    folder,
  ]);
}

/** Starts a process that responds to each line with a line of JSON. */
function converseWith(command: string, args: string[]) {
  const env = {
    ...s3Environment(),
    AWS_REGION: 'us-east-1',
    PYTHONPATH: join(TOOLS, 'pyiceberg'),
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: 'localhost',
  };
  const child = spawn(command, args, { env: { ...process.env, ...env } });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let errors = '';
  child.stderr.on('data', (text) => (errors = (errors + text).slice(-5_000)));

  async function hear(): Promise<any> {
    const { done, value } = await lines.next();
    const answer = done ? { failed: true } : JSON.parse(value);
    if (answer?.failed) throw new Error(`${command} failed:\n${errors}`);
    return answer;
  }
  return {
    hear,
    ask(line: string) {
      child.stdin.write(`${line}\n`);
      return hear();
    },
    async stop() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
}
