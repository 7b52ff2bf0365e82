import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { eventually, tempFolder } from '../../../support/cli.js';
import { installed } from '../tools.js';

/** Starts a Prometheus that scrapes each address and labels it with its namespace as a PodMonitor would. */
export async function startPrometheus(addressByNamespace: Record<string, string>, rules: object) {
  const static_configs = Object.entries(addressByNamespace).map(([namespace, address]) => ({
    targets: [address],
    labels: { namespace },
  }));
  const folder = tempFolder({
    'rules.yaml': stringify(rules),
    'prometheus.yml': stringify({
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: ['rules.yaml'],
      scrape_configs: [{ job_name: 'pods', static_configs }],
    }),
  });
  const args = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    '--web.listen-address=127.0.0.1:0',
  ];
  const server = spawn(installed('prometheus'), args, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  onTestFinished(async () => {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  });
  let log = '';
  server.stderr.on('data', (text) => (log += text));
  const address = await eventually(() => /address=(127\.0\.0\.1:[1-9]\d*)/.exec(log)?.[1]);

  return {
    async query(query: string) {
      const response = await fetch(
        `http://${address}/api/v1/query?${new URLSearchParams({ query }).toString()}`,
      );
      if (!response.ok) throw new Error(`${query}: ${await response.text()}`);
      return (await response.json()).data.result;
    },
  };
}
