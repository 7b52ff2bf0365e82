// A cluster keeps these nodes in ZooKeeper, below its own folder. All of them may be lost, since the log
// decides what counts.
import * as z from 'zod';
import type { Session } from './session.js';

/** This node is persistent, so that its version orders the claims. */
export const LEASE_NODE = 'lease';
/** This node has a child for each JobManager's session. */
export const MEMBERS_NODE = 'jobmanagers';

const member = z.object({
  revision: z.string(),
  /** TaskManagers connect to this address. */
  control: z.object({ host: z.string(), port: z.int().min(1).max(65_535) }),
});
export type Member = z.infer<typeof member>;

const storedClaim = z.object({
  holder: z.string(),
  address: z.string().optional(),
  mandate: z.string().optional(),
  renewedAt: z.string().optional(),
  /** `member` is the name of the holder's node. The claim is invalid without that node. */
  member: z.uuid(),
});
export type StoredClaim = z.infer<typeof storedClaim>;

export function parseClaim(text: string): StoredClaim | undefined {
  return parse(storedClaim, text);
}

export async function readMember(
  session: Session,
  folder: string,
  name: string,
): Promise<Member | undefined> {
  const node = await session.read(`${folder}/${MEMBERS_NODE}/${name}`);
  return node && parse(member, node.text);
}

export async function readMembers(session: Session, folder: string): Promise<Member[]> {
  const names = await session.children(`${folder}/${MEMBERS_NODE}`);
  const members = await Promise.all(names.map((name) => readMember(session, folder, name)));
  return members.filter((found) => found !== undefined);
}

/** A node that cannot be understood counts as missing. */
function parse<T>(schema: z.ZodType<T>, text: string): T | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
