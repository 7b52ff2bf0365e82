// This job is careless with its secrets. Its error message holds both of them, and their lengths as proof
// that it had them.
import { defineJob, sequence } from 'streamjob';

export default defineJob('leaky', (env) => {
  const password = env.param('password');
  env
    .from(sequence({ from: 1, perSecond: 10 }))
    .map((): string => {
      const token = process.env.TOKEN ?? '';
      throw new Error(`Cannot log in with ${password} (${password.length}) and ${token} (${token.length})`);
    })
    .print();
});
