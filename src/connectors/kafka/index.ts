export type { BadRecord } from '../../api/bad-records.js';
