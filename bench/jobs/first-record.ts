import { defineJob, elements } from 'streamjob';

export default defineJob('first-record', (env) => {
  env
    .from(elements(['first']))
    .keyBy((word) => word)
    .print();
});
