// This file starts ClickHouse's engine for one test file. No package has a current server, so front.py
// provides the HTTP interface.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { eventually, ROOT } from '../../support/cli.js';

const TOOLS = process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed');

export async function startClickHouse() {
  execFileSync(join(ROOT, 'test/testbed/install'), ['clickhouse'], { stdio: 'inherit' });
  const folder = mkdtempSync(join(tmpdir(), 'streamjob-clickhouse-'));
  const front = spawn('python3', [join(import.meta.dirname, 'clickhouse/front.py'), folder], {
    env: { ...process.env, PYTHONPATH: join(TOOLS, 'chdb') },
    stdio: ['ignore', 'pipe', 'inherit'],
  });

  async function stop() {
    if (front.kill('SIGKILL')) await once(front, 'exit');
    rmSync(folder, { recursive: true, force: true });
  }

  let port = '';
  front.stdout.on('data', (text) => (port += text));
  try {
    await eventually(() => port.endsWith('\n'));
  } catch (error) {
    await stop();
    throw error;
  }
  const url = `http://127.0.0.1:${port.trim()}`;

  /** Runs a statement through chdb's Python client, with none of the sink's code. */
  async function sql(statement: string): Promise<any[]> {
    const response = await fetch(`${url}?output_format_json_quote_64bit_integers=0`, {
      method: 'POST',
      body: statement,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return text.split('\n').flatMap((line) => (line === '' ? [] : [JSON.parse(line)]));
  }
  return { url, sql, stop };
}

export type ClickHouse = Awaited<ReturnType<typeof startClickHouse>>;
