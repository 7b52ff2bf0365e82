// Finds lifecycle rules that endanger a job. They expire objects by age, and a job may need a file of any
// age.
import { GetBucketLifecycleConfigurationCommand, type LifecycleRule } from '@aws-sdk/client-s3';
import type { S3Connection } from './s3-connection.js';
import { tolerate } from './s3-errors.js';

/** An object in one of these classes cannot be read until it has been restored. */
const ARCHIVES: readonly (string | undefined)[] = ['GLACIER', 'DEEP_ARCHIVE'];

/**
 * Describes the rules that delete or archive objects in `folder`. The list is empty if the server does not
 * reveal its rules.
 */
export async function findExpiryRules(
  connection: S3Connection,
  Bucket: string,
  folder: string,
): Promise<string[]> {
  const response = await connection.call(`read the lifecycle rules of s3://${Bucket}`, (client, options) =>
    client
      .send(new GetBucketLifecycleConfigurationCommand({ Bucket }), options)
      .catch(tolerate(403, 404, 405, 501)),
  );
  return (response?.Rules ?? []).flatMap((rule) => {
    const effect = covers(rule, folder) ? effectOf(rule) : undefined;
    return effect ? `"${rule.ID ?? ''}" ${effect}` : [];
  });
}

function covers({ Status, Filter, ...rule }: LifecycleRule, folder: string): boolean {
  // StreamJob puts no tags on objects, so a rule that filters by tag covers none of them.
  if (Status !== 'Enabled' || Filter?.Tag || Filter?.And?.Tags?.length) return false;
  const prefix = Filter?.And?.Prefix ?? Filter?.Prefix ?? rule.Prefix ?? '';
  return folder.startsWith(prefix) || prefix.startsWith(folder);
}

function effectOf({ Expiration, Transitions = [] }: LifecycleRule): string | undefined {
  if (Expiration?.Days || Expiration?.Date) return `deletes objects ${timeOf(Expiration)}`;
  const archiving = Transitions.find(({ StorageClass }) => ARCHIVES.includes(StorageClass));
  return archiving && `moves objects to ${archiving.StorageClass} ${timeOf(archiving)}`;
}

function timeOf({ Days = 0, Date: date }: { Days?: number; Date?: Date }): string {
  if (date) return `from ${date.toISOString().slice(0, 10)} on`;
  return `after ${Days} ${Days === 1 ? 'day' : 'days'}`;
}
