import { parseArgs } from 'node:util';
import { inTempFolder, pathOf } from './processes.js';
import { loopSide, ourSide } from './sides/node.js';

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string', default: 'q5' },
    events: { type: 'string', default: '4000000' },
    parallelism: { type: 'string', default: '1' },
    backend: { type: 'string', default: 'heap' },
    cli: { type: 'string', default: pathOf('../dist/cli.js') },
  },
});

await inTempFolder(async (folder) => {
  for (const workload of flags.only.split(',')) {
    const backend = flags.backend === 'rocksdb' ? 'rocksdb' : 'heap';
    const order = {
      workload,
      backend,
      events: Number(flags.events),
      parallelism: Number(flags.parallelism),
    } as const;
    console.log(workload, 'ours', JSON.stringify(await ourSide(flags.cli, folder)(order)));
    console.log(workload, 'loop', JSON.stringify(await loopSide(folder)(order)));
  }
});
