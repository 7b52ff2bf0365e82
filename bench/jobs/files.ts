import { defineJob, fileSource } from 'streamjob';

/** Reads CSV files, and prints the rows that are marked as the last. */
export default defineJob('files', (env) => {
  const watch = env.param('watch') === 'true' ? '1s' : undefined;
  env
    .from(fileSource({ path: env.param('path'), format: 'csv', splitSize: 1, watch }))
    .filter(({ note }) => note === 'last')
    .map(({ id }) => id)
    .print();
});
