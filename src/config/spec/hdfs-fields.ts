// The fields of `storage.hdfs`. The delegation token is not a setting, since settings get stored.
import * as z from 'zod';
import { objectName, textLike } from './field-types.js';

export const HDFS_TOKEN_VARIABLE = 'HDFS_DELEGATION_TOKEN';

const CA_LENGTH_MAX = 16_384;

const certificates = z
  .string()
  .max(CA_LENGTH_MAX)
  .refine((pem) => pem.includes('-----BEGIN CERTIFICATE-----') && !pem.includes('PRIVATE KEY'))
  .meta({ expects: `certificates in PEM, with no private key, of at most ${CA_LENGTH_MAX} characters` });

export const hdfs = z.strictObject({
  nameNodes: textLike(
    /^https?:\/\/[^/\s,@?#]+\/?(, ?https?:\/\/[^/\s,@?#]+\/?)*$/,
    'URLs such as http://namenode:9870, with commas between them',
  )
    .optional()
    .describe("The HTTP addresses of one cluster's NameNodes. Required for `hdfs://` paths."),
  user: textLike(/^\S+$/, 'a user name').optional().meta({
    description: 'The user name for simple authentication.',
    defaultText: "`HADOOP_USER_NAME`, or the process's user",
  }),
  tokenSecret: objectName()
    .optional()
    .describe(`A Secret with a delegation token under \`${HDFS_TOKEN_VARIABLE}\`.`),
  ca: certificates.optional().describe('The CAs to trust for TLS, in place of the default ones.'),
});
