// A job's map must not expire under a job that names it, whichever servers accept the one and expire the other.
// They contend for one name in the map's job: `users` is either a folder with an entry for each job that names the
// map, or a file, which says that the job has expired. It cannot be both, so exactly one of them wins.
import { statSync } from 'node:fs';
import { mkdir, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { namesIn, succeeds, unlessGone } from './store-disk.js';

const USERS = 'users';

const hasExpired = (job: string): boolean => unlessGone(() => statSync(join(job, USERS)).isFile()) ?? false;

/** False if the job in this folder is gone, or has expired. */
export async function addUser(job: string, user: string): Promise<boolean> {
  // An expiry may remove the folder while it is empty.
  while (!hasExpired(job) && namesIn(job).length > 0) {
    await succeeds(mkdir(join(job, USERS)), 'EEXIST', 'ENOENT');
    if (await succeeds(writeFile(join(job, USERS, user), ''), 'ENOENT', 'ENOTDIR')) return true;
  }
  return false;
}

/** Marks the job as expired, unless a user still needs it. From then on anyone may remove it. */
export async function markExpired(job: string, needsIt: (user: string) => boolean): Promise<boolean> {
  const users = join(job, USERS);
  for (const user of namesIn(users)) {
    if (needsIt(user)) return false;
    await succeeds(rm(join(users, user)), 'ENOENT', 'ENOTDIR');
  }
  await succeeds(rmdir(users), 'ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EEXIST');
  // Windows answers EPERM for a folder.
  await succeeds(writeFile(users, '', { flag: 'wx' }), 'EEXIST', 'EISDIR', 'EPERM', 'ENOENT');
  return hasExpired(job);
}
