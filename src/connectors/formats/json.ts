export { parseJson } from './json/parse.js';
