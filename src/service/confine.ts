// Keeps a job's reading inside the data folder. Readers open only the paths that they are given, what lies under
// them, the other files of a COLMAP model, a SQLite file's log, and the folder of a transforms.json's images
// (request.ts). Names inside files, such as those in a ROS 2 bag's metadata.yaml, are only ever compared with folder
// listings.
import { access, constants, lstat, readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, sep, win32 } from 'node:path';
import { showValue } from '../io/json.js';

/** A fault in one field of a request. The message names no path of the server. */
export class RequestError extends Error {
  override readonly name = 'RequestError';

  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

/** Given one of these, a reader opens the others beside it. */
const COLMAP_FILE = /^(cameras|images|points3d|rigs|frames)(\.bin|\.txt|)$/i;

const withSeparator = (folder: string): string => (folder.endsWith(sep) ? folder : folder + sep);

/** Rewrites the paths in a text as relative to `folder`. */
export function relativeTo(folder: string, text: string): string {
  const escaped = folder.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const pattern = new RegExp(`(?<![\\w./-])${escaped}(?:([\\\\/])|(?![\\w-]|\\.\\w))`, 'g');
  return text.replace(pattern, (_, slash?: string) => (slash ? '' : '.'));
}

// A name on disk need not be UTF-8, and readers open those too. So paths are walked as bytes, one to a character.
const asBytes = (path: string): string => Buffer.from(path).toString('latin1');
const raw = (bytes: string): Buffer => Buffer.from(bytes, 'latin1');

/** Its paths are those of `asBytes`. */
class Confinement {
  private readonly walked = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly field: string,
  ) {}

  /** A missing file and one outside get the same answer, which thus tells nothing about the outside. */
  async follow(path: string): Promise<string> {
    const real = await realpath(raw(path), 'latin1').catch(() => undefined);
    if (real !== undefined && withSeparator(real).startsWith(withSeparator(this.root))) return real;
    return this.refuse(path, 'is missing, or is a link that leads out of the data folder. Name something inside it');
  }

  async check(path: string): Promise<void> {
    const real = await this.follow(path);
    const stats = await stat(raw(real));
    if (stats.isDirectory()) await this.walk(real);
    else if (!stats.isFile()) this.refuse(path, 'is neither a file nor a folder. Name an ordinary file');
  }

  /** Checks every entry under a folder, or only those of the folder itself that have such names. */
  async walk(folder: string, names?: RegExp): Promise<void> {
    if (this.walked.has(folder)) return;
    if (!names) this.walked.add(folder);
    const entries = await readdir(raw(folder), { withFileTypes: true, encoding: 'buffer' }).catch(async () => {
      // Readers cannot enter a closed folder such as lost+found, but can open files in one that only forbids listing.
      const canEnter = await access(raw(folder), constants.X_OK).then(
        () => true,
        () => false,
      );
      return canEnter ? this.refuse(folder, 'cannot be listed. Let the service read it') : [];
    });
    for (const entry of entries) {
      if (entry.isFile()) continue;
      const name = entry.name.toString('latin1');
      if (names?.test(name) === false) continue;
      const path = join(folder, name);
      if (entry.isSymbolicLink()) await (names ? this.follow(path) : this.check(path));
      else if (entry.isDirectory() && !names) await this.walk(path);
    }
  }

  private refuse(path: string, problem: string): never {
    throw new RequestError(
      this.field,
      `${JSON.stringify(raw(relative(this.root, path)).toString() || '.')} ${problem}.`,
    );
  }
}

/** The full path of an input, once neither it nor anything that a reader may reach from it leads outside `data`. */
export async function confine(data: string, path: string, field: string): Promise<string> {
  // Windows' rules take in those of POSIX. To readers, a lone surrogate stands for a byte.
  if (path === '' || /[\0\p{Surrogate}]/u.test(path) || win32.isAbsolute(path) || path.split(/[\\/]/).includes('..'))
    throw new RequestError(
      field,
      `${showValue(path)} is not a path within the data folder. Give a relative one, without "..".`,
    );
  const root = await realpath(data);
  const confinement = new Confinement(asBytes(root), field);
  let full = root;
  // Step by step, as a path might leave by one link and come back by another.
  for (const part of path.split(sep === '/' ? '/' : /[\\/]/).filter((name) => name !== '' && name !== '.'))
    await confinement.follow(asBytes((full = join(full, part))));
  await confinement.check(asBytes(full));
  if (COLMAP_FILE.test(basename(full)) && (await stat(full)).isFile())
    await confinement.walk(asBytes(dirname(full)), COLMAP_FILE);
  const log = `${full}-wal`;
  if (full !== root && (await lstat(log).catch(() => null))) await confinement.follow(asBytes(log));
  return full;
}
