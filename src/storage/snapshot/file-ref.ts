import * as z from 'zod';

export interface FileRef {
  /**
   * With the scope `snapshot`, the file is in the snapshot's folder. With `shared`, it is in the job's
   * `shared/` folder.
   */
  readonly scope: 'snapshot' | 'shared';
  readonly name: string;
  readonly size: number;
}

export const fileSchema = z.object({
  scope: z.enum(['snapshot', 'shared']),
  name: z.string().regex(/^\w[\w.-]*$/),
  size: z.int().nonnegative(),
});
