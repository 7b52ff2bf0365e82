// One record whose objects each refer twice to the next, on its way to an edge, to state or to a printer.
import { defineJob, elements } from 'streamjob';

export type Destination = 'edge' | 'state' | 'print';

function sharedTree(depth: number): object {
  let tree = {};
  for (let level = 0; level < depth; level++) tree = { left: tree, right: tree };
  return tree;
}

export default defineJob('shared-references', (env) => {
  const depths = env.from(elements([Number(env.param('depth'))]));
  switch (env.param('to') as Destination) {
    case 'edge':
      return void depths
        .map(sharedTree)
        .rebalance()
        .map(() => 'sent')
        .print();
    case 'state':
      return void depths
        .keyBy((depth) => depth)
        .process((context) => {
          const tree = context.valueState<object>('tree');
          return { onRecord: (depth) => tree.set(sharedTree(depth)) };
        })
        .uid('keep')
        .print();
    case 'print':
      return void depths.map(sharedTree).print();
  }
});
