// A user's folder, and the commands typed in it. Tests that have one each can run side by side.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test as plainTest, vi, type TestContext } from 'vitest';
import { committedLines, eventually, startCli, tempFolder, type CliOptions } from '../support/cli.js';

export class Project {
  readonly folder: string;
  /** The commands use `temporary` as the machine's temporary folder. */
  readonly temporary: string;

  constructor(readonly onFinished: TestContext['onTestFinished']) {
    this.folder = tempFolder({}, onFinished);
    this.temporary = tempFolder({}, onFinished);
  }

  write(files: Record<string, string | Uint8Array>) {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(this.folder, path)), { recursive: true });
      writeFileSync(join(this.folder, path), content);
    }
    return this;
  }

  /** Saves a file by renaming, as many editors do. */
  saveByRename(path: string, content: string) {
    this.write({ [`${path}~`]: content });
    renameSync(join(this.folder, `${path}~`), join(this.folder, path));
  }

  start(command: string | string[], { env, ...options }: CliOptions = {}) {
    const args = typeof command === 'string' ? command.split(' ') : command;
    // No test may reach the cluster of whoever runs it.
    const isolated = { TMPDIR: this.temporary, KUBECONFIG: join(this.folder, 'kubeconfig'), ...env };
    const running = startCli(args, { cwd: this.folder, env: isolated, ...options }, this.onFinished);
    const { child, output, ended } = running;
    this.onFinished(({ task }) => {
      if (task.result?.state === 'fail') console.error(`$ streamjob ${args.join(' ')}\n${output.stderr}`);
    });
    const says = (pattern: RegExp) => eventually(() => pattern.exec(output.stderr));
    return {
      ...running,
      says,
      url: async () => (await says(/http:\/\/127\.0\.0\.1:\d+/))[0],
      interrupt() {
        child.kill('SIGINT');
        return ended;
      },
    };
  }

  run(command: string | string[], options?: CliOptions) {
    return this.start(command, options).ended;
  }

  async snapshots(path = 'state') {
    return JSON.parse((await this.run(['snapshots', path, '--json'])).stdout);
  }

  /** Returns what a file sink has committed to `out`. */
  rows() {
    mkdirSync(join(this.folder, 'out'), { recursive: true });
    return committedLines(join(this.folder, 'out')).map((line) => JSON.parse(line));
  }

  /** Waits for rows of the NUMBERED job, with this label, beyond those that are there now. */
  async commitsMore(label = 'first') {
    const count = () => this.rows().filter((row) => row.label === label).length;
    const before = count();
    await eventually(() => count() > before);
  }

  /** The NUMBERED job has committed each number up to `last` once, and neither lost nor repeated state. */
  expectEachOnce(last?: number) {
    const rows = this.rows();
    const numbers = Array.from({ length: last ?? Math.max(rows.length, 1) }, (_, index) => index + 1);
    expect(rows.map(({ number }) => number).sort((a, b) => a - b)).toEqual(numbers);
    const places = numbers.map((number) => `${number % KEYS}/${Math.ceil(number / KEYS)}`);
    expect(rows.map(({ place }) => String(place)).sort()).toEqual(places.sort());
  }
}

// Several tests share the cores, so each takes much longer than it would alone.
vi.setConfig({ testTimeout: 180_000 });

export const test = plainTest.extend<{ project: Project }>({
  project: ({ onTestFinished }, use) => use(new Project(onTestFinished)),
}).concurrent;

const KEYS = 7;

/**
 * Each number comes with how many its key has seen, so lost or repeated state shows as well.
 * An endless one has a single reader, so that wherever it stops, it has read the numbers without a gap.
 */
export function numbered({
  to = undefined as number | undefined,
  label = `'first'`,
  uid = 'count',
  head = '',
} = {}) {
  return `import { defineJob, fileSink, sequence } from 'streamjob';
${head}
export default defineJob('numbered', (env) => {
  const mark = env.param('mark', '!');
  env
    .from(sequence({ from: 1, to: ${to}, perSecond: 1000 }))${to === undefined ? '.parallelism(1)' : ''}
    .uid('numbers')
    .keyBy((number) => number % ${KEYS})
    .process((ctx) => {
      const seen = ctx.valueState<number>('seen');
      return {
        onRecord(number, out) {
          seen.set((seen.get() ?? 0) + 1);
          out.emit({ number, place: ctx.key + '/' + seen.get(), label: ${label} });
        },
      };
    })
    .uid('${uid}')
    .to(fileSink({ path: 'out', format: 'jsonl' }))
    .uid('out');
});
`;
}

export const QUICK = '--port 0 --set checkpoints.interval=100ms';
