// Careless with its secrets: it fails with both in the message, and with their lengths to show that it had them.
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
