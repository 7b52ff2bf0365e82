import ms from 'ms';
import { defineJob, elements, fileSink } from 'streamjob';

export default defineJob('durations', (env) => {
  env
    .from(elements(['2s', '1m']))
    .map((text) => String(ms(text)))
    .to(fileSink({ path: env.param('output'), format: 'text' }));
});
