// Counts the words that a TCP server sends, in windows of five seconds by the clock.
import { defineJob, socketSource, tumbling } from 'streamjob';

export default defineJob('socket-word-count', (env) => {
  env
    .from(socketSource({ host: env.param('host'), port: Number(env.param('port')) }))
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .keyBy((word) => word)
    .window(tumbling('5s', { time: 'processing' }))
    .sum(() => 1)
    .uid('counts')
    .map(({ key, sum }) => `${key} ${sum}`)
    .print();
});
