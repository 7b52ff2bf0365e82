// This file starts a real Schema Registry and a third-party client of it.
import { execFileSync, spawn } from 'node:child_process';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT } from '../../../support/cli.js';
import { QUICK_START } from '../kafka/java.js';

const HOME = join(process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed'), 'avro-peers');

export function installPeers(): void {
  execFileSync(join(ROOT, 'test/testbed/install'), ['avro-peers'], { stdio: 'inherit' });
}

/** Starts Apicurio with in-memory storage. `url` is the address of its Confluent API. */
export function startRegistry() {
  const settings = [
    '-Dquarkus.http.host=127.0.0.1',
    '-Dquarkus.http.port=0',
    '-Dquarkus.oidc.tenant-enabled=false',
  ];
  const child = spawn('java', [...QUICK_START, ...settings, '-jar', join(HOME, 'apicurio/runner.jar')], {
    cwd: tmpdir(),
  });
  const url = new Promise<string>((resolve, reject) => {
    let output = '';
    const hear = (text: Buffer) => {
      output = (output + text.toString()).slice(-20_000);
      const [, address] = /Listening on: (http:\/\/[\d.]+:\d+)\D/.exec(output) ?? [];
      if (address) resolve(`${address}/apis/ccompat/v6`);
    };
    child.stdout.on('data', hear);
    child.stderr.on('data', hear);
    child.on('error', reject).on('close', () => reject(new Error(`The registry did not start:\n${output}`)));
  });
  return { url, stop: () => child.kill('SIGKILL') };
}

/** Starts peer.py, which lists the actions. Callers must send one request at a time. */
export function startPython() {
  const child = spawn('python3', [join(ROOT, 'test/e2e/support/avro/peer.py')], {
    env: { ...process.env, PYTHONPATH: join(HOME, 'python') },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const ask = async (action: string, fields: object) => {
    child.stdin.write(`${JSON.stringify({ action, ...fields })}\n`);
    const { value = '{ "error": "Python has ended." }' } = await lines.next();
    const { result, error } = JSON.parse(value);
    if (error) throw new Error(error);
    return result;
  };
  return { ask, stop: () => child.kill('SIGKILL') };
}
