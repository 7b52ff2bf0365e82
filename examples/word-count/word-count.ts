import { defineJob, fileSink, fileSource, type KeyedProcess } from 'streamjob';

interface WordCount {
  word: string;
  count: number;
}

/** A timer for this event time fires when the input has ended. */
const END_OF_INPUT = Number.MAX_SAFE_INTEGER;
const TOP_WORDS = 15;
const BAR_WIDTH = 40;

export default defineJob('word-count', (env) => {
  const counts = env
    .from(fileSource({ path: env.param('input'), format: 'text' }))
    .uid('lines')
    .flatMap((line) => line.match(/[A-Za-z]+/g) ?? [])
    .map((word) => word.toLowerCase())
    .keyBy((word) => word)
    .process(countWords)
    .uid('counts');

  const output = env.param('output', '');
  if (output) {
    counts
      .map(({ word, count }) => `${count} ${word}`)
      .to(fileSink({ path: output, format: 'text' }))
      .uid('output');
  } else {
    counts
      .keyBy(() => 'all')
      .process(chartTopWords)
      .uid('top')
      .print();
  }
});

const countWords: KeyedProcess<string, string, WordCount> = (ctx) => {
  const count = ctx.valueState<number>('count');
  return {
    onRecord() {
      const before = count.get() ?? 0;
      if (before === 0) ctx.timers.atEventTime(END_OF_INPUT);
      count.set(before + 1);
    },
    onTimer(_time, out) {
      out.emit({ word: ctx.key, count: count.get() ?? 0 });
      count.clear();
    },
  };
};

const chartTopWords: KeyedProcess<string, WordCount, string> = (ctx) => {
  const top = ctx.valueState<WordCount[]>('top');
  return {
    onRecord(wordCount) {
      top.set([...(top.get() ?? []), wordCount].sort(mostFrequentFirst).slice(0, TOP_WORDS));
      ctx.timers.atEventTime(END_OF_INPUT);
    },
    onTimer(_time, out) {
      const words = top.get() ?? [];
      const highest = words[0]?.count ?? 1;
      out.emit('The most frequent words:');
      for (const { word, count } of words) {
        const bar = '█'.repeat(Math.ceil((BAR_WIDTH * count) / highest));
        out.emit(`${String(count).padStart(7)}  ${word.padEnd(10)} ${bar}`);
      }
      top.clear();
    },
  };
};

function mostFrequentFirst(a: WordCount, b: WordCount): number {
  return b.count - a.count || a.word.localeCompare(b.word);
}
