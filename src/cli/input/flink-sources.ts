// Reads the sources of Flink's keys for a local command: `--flink-conf`, the environment and `--dotenv`.
import type { FlinkEntry, FlinkSource } from '../../config/flink/entry.js';
import {
  isSettingVariable,
  keyOfVariable,
  PROPERTIES_VARIABLE,
  variableMeantBy,
} from '../../config/flink/variables.js';
import type { SettingFlags } from '../options.js';
import { readDotenvFile, type Variable } from './dotenv-file.js';
import { parseFlinkConf, type LineLocator } from './flink-conf.js';
import { readCommentedFile } from './text-file.js';

export interface FlinkSources {
  /** `sources` is ranked highest first. */
  readonly sources: readonly FlinkSource[];
  readonly warnings: readonly string[];
  /** `otherVariables` has what else the `.env` file sets, such as `AWS_REGION`. */
  readonly otherVariables: ReadonlyMap<string, string>;
}

/** A `LocatedVariable` is a variable with its location, in the environment or in a `.env` file. */
interface LocatedVariable extends Pick<FlinkEntry, 'name' | 'at' | 'origin'> {
  readonly value: string;
  readonly locateLine: LineLocator;
}

export async function readFlinkSources({ flinkConf, dotenv }: SettingFlags): Promise<FlinkSources> {
  const conf =
    flinkConf === undefined
      ? []
      : [await parseFlinkConf(readCommentedFile(flinkConf), (line) => `${flinkConf}:${line}`)];
  const inFile =
    dotenv === undefined ? [] : readDotenvFile(dotenv).map((variable) => inDotenv(dotenv, variable));
  const inherited = Object.entries(process.env).map(([name, value = '']) => inEnvironment(name, value));
  // A template that has no value for a variable leaves it empty.
  const isEmpty = ({ name, value }: LocatedVariable): boolean =>
    isSettingVariable(name) && value.trim() === '';

  const emptyFiles = [
    conf[0]?.entries.length === 0 ? flinkConf : undefined,
    inFile.length === 0 ? dotenv : undefined,
  ];
  const others = inFile.filter(({ name }) => !isSettingVariable(name));
  return {
    sources: [
      ...conf,
      ...(await sourcesAmong(inherited.filter((variable) => !isEmpty(variable)))),
      ...(await sourcesAmong(inFile)),
    ],
    warnings: [
      ...emptyFiles.flatMap((file) => (file === undefined ? [] : `${file} holds no settings.`)),
      ...inherited.filter(isEmpty).map(({ at, name }) => `${at}: ${name} is empty, so it has no effect.`),
      ...[...inherited, ...inFile].flatMap(typoWarning),
    ],
    otherVariables: new Map(others.map(({ name, value }) => [name, value])),
  };
}

function inEnvironment(name: string, value: string): LocatedVariable {
  return { name, value, at: 'environment', origin: name, locateLine: (line) => `${name}:${line}` };
}

function inDotenv(file: string, { name, value, line, spansLines }: Variable): LocatedVariable {
  const at = `${file}:${line}`;
  return {
    name,
    value,
    at,
    origin: at,
    locateLine: (inner) => (spansLines ? `${file}:${line + inner - 1}` : at),
  };
}

/** A variable for a single key outranks `FLINK_PROPERTIES`. */
async function sourcesAmong(variables: readonly LocatedVariable[]): Promise<FlinkSource[]> {
  const entries = variables.flatMap(({ name, value, at, origin }): FlinkEntry[] => {
    // Docker's --env-file leaves the quotes on.
    const text = value.trim().replace(/^(["'])(.*)\1$/s, '$2');
    const key = keyOfVariable(name, text);
    return key === undefined ? [] : [{ key, text, name, at, origin }];
  });
  const properties = await Promise.all(
    variables
      .filter(({ name }) => name === PROPERTIES_VARIABLE)
      .map(({ value, locateLine }) => parseFlinkConf(value.replace(/\r\n?/g, '\n'), locateLine)),
  );
  return [{ entries }, { entries: properties.flatMap((source) => source.entries) }];
}

function typoWarning({ name, at }: LocatedVariable): string[] {
  const meant = variableMeantBy(name);
  return meant === undefined ? [] : [`${at}: ${name} has no effect. Did you mean ${meant}?`];
}
