// Flags that several commands share.
import { InvalidArgumentError, Option, type Command } from 'commander';

export interface KeyValue {
  readonly key: string;
  readonly value: string;
}

export interface SettingFlags {
  readonly param?: readonly KeyValue[];
  readonly set?: readonly KeyValue[];
  readonly parallelism?: string;
  readonly storage?: string;
  readonly fromSavepoint?: string;
  readonly flinkConf?: string;
  readonly dotenv?: string;
}

export function addSettingFlags(command: Command): Command {
  return command
    .option('--param <name=value>', 'set a parameter for env.param(name); repeatable', addKeyValue)
    .option('--parallelism <count>', 'the number of subtasks of each step')
    .option('--storage <path>', 'keep checkpoints in this folder, s3:// or HDFS path, and resume from them')
    .option('--flink-conf <file>', "read settings from Flink's flink-conf.yaml or config.yaml")
    .option('--dotenv <file>', 'read FLINK_* settings and other variables from a .env file')
    .addOption(setOption('set any field of the spec, such as checkpoints.interval=200ms; repeatable'));
}

export function setOption(description: string): Option {
  return new Option('--set <field=value>', description).argParser(addKeyValue);
}

export function logLevelOption(): Option {
  return new Option('--log-level <level>', 'how much to log on stderr')
    .choices(['debug', 'info', 'warn', 'error'])
    .default('info');
}

export function wholeNumberFrom(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

function addKeyValue(text: string, earlier: readonly KeyValue[] = []): readonly KeyValue[] {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write a name, then "=", then the value.');
  return [...earlier, { key: text.slice(0, equals), value: text.slice(equals + 1) }];
}
