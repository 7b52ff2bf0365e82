// Converts one FlinkDeployment to a StreamJob.
import { resolveWithFlink } from '../../config/flink/resolve.js';
import type { Mapping } from '../../config/mapping.js';
import { GROUP, KIND, VERSION } from '../../config/resource/stream-job.js';
import { InputError } from '../../support/errors.js';
import { importOtherKeys, importSecretKeys, importTypedFields } from './configuration.js';
import { keepFlinkDefaults } from './defaults.js';
import { Draft, type Conversion } from './draft.js';
import { FlinkKeys } from './flink-keys.js';
import type { InputField } from './input-field.js';
import { importJob, importParallelism } from './job.js';
import { importMetadata } from './metadata.js';
import { importOperatorKeys, listOperatorFields } from './operator-keys.js';
import { importPods } from './pods.js';
import { importState } from './state.js';
import { importStorage } from './storage.js';

const APACHE_VERSION = 'flink.apache.org/v1beta1';

/** These placeholders stand for required fields whose absence has already been reported. */
const PLACEHOLDERS = { image: 'flink', job: { entry: '/job.jar' }, storage: { path: 's3://bucket/job' } };

/**
 * Whatever cannot be converted goes into the notes of `root`. `storageFor` returns the path that the user
 * chose.
 */
export function convert(root: InputField, storageFor: (name: string) => string | undefined): Mapping {
  const version = root.get('apiVersion');
  if (version.text() !== APACHE_VERSION) throw version.error(`must be ${APACHE_VERSION}.`);
  const metadata = importMetadata(root.get('metadata'));
  const spec = root.get('spec');
  const keys = new FlinkKeys(spec.get('flinkConfiguration'));
  const conversion: Conversion = { name: metadata.name, root, spec, keys, draft: new Draft() };

  importSecretKeys(conversion);
  importJob(conversion);
  importTypedFields(conversion);
  importParallelism(conversion);
  importPods(conversion);
  const takesSavepoints = importStorage(conversion, storageFor(metadata.name));
  importState(conversion, takesSavepoints);
  importOperatorKeys(conversion);
  listOperatorFields(conversion);
  keepFlinkDefaults(conversion);
  importOtherKeys(conversion);
  root.dropUnknownFields();
  reportRejections(conversion);
  return { apiVersion: `${GROUP}/${VERSION}`, kind: KIND, metadata, spec: conversion.draft.toSpec() };
}

/** Runs the operator's own checks, and reports each rejected value at the input field that it came from. */
function reportRejections({ spec, draft }: Conversion): void {
  const layer = {
    origin: 'spec',
    values: draft.toSpec(),
    locate: (path: readonly string[]) => path.join('.'),
  };
  try {
    resolveWithFlink([layer, { origin: 'stand-in', values: PLACEHOLDERS }], 'cluster');
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    for (const line of error.message.split('\n')) {
      const [, name = '', message = line] = /^(\S+): (.*)$/.exec(line) ?? [];
      (draft.sourceOf(name) ?? spec).note('to do', `The StreamJob is refused as it is: ${message}`);
    }
  }
}
