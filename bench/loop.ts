// Runs one hand-written loop in a process of its own, as a job has.
import { Tally } from './tally.js';
import { workloadNamed } from './workloads.js';

const [name = '', events] = process.argv.slice(2);
const tally = new Tally();
workloadNamed(name).loop(Number(events), (row) => tally.add(row));
tally.stopClock();
console.log(JSON.stringify(tally.result));
