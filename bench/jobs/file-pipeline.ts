import { defineJob, fileSink } from 'streamjob';
import { pipelineNamed } from '../pipelines/files.js';
import { tallySink, withEndNote, withWarmUpRows } from './instruments.js';

export default defineJob('file-pipeline', (env) => {
  const pipeline = pipelineNamed(env.param('workload'));
  const sink = pipeline.writesFiles
    ? withEndNote(fileSink({ path: env.param('output'), format: 'jsonl' }))
    : tallySink((row) => pipeline.hash(row));
  pipeline.job(env, env.param('input')).to(withWarmUpRows(sink, Number(env.param('warmUpRows'))));
});
