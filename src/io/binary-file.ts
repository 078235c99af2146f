import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { onDisk } from './file-names.js';
import { InputError } from './input-error.js';

const NOT_FOUND = ['there is no such file', 'Check the path.'] as const;
const NOT_PERMITTED = ['permission to read it is denied', 'Give your user read access to it.'] as const;
const FAULTS: Record<string, readonly [problem: string, cure: string]> = {
  ENOENT: NOT_FOUND,
  ENOTDIR: NOT_FOUND,
  EACCES: NOT_PERMITTED,
  EPERM: NOT_PERMITTED,
  EISDIR: ['this is a folder, not a file', 'Name the file inside it.'],
};

/** Runs a file system call that reads `path`, and turns its failure into an `InputError`. */
export function whileReading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const code = (cause as NodeJS.ErrnoException).code;
    if (code === undefined) throw cause;
    const [problem, cure] = FAULTS[code] ?? [`it cannot be read (${code})`, 'Check the path and the disk.'];
    throw new InputError({ file: path, problem, cure }, { cause });
  }
}

/** Files are read more than once, and opening a pipe can wait for ever. A folder is left to fail when it is read. */
export function requireRegularFile(path: string): void {
  const stats = whileReading(path, () => statSync(onDisk(path)));
  if (stats.isFile() || stats.isDirectory()) return;
  throw new InputError({
    file: path,
    problem: `this is a ${stats.isFIFO() ? 'pipe' : stats.isSocket() ? 'socket' : 'device'}, and a regular file is needed`,
    cure: 'Save its contents to a file, and give that.',
  });
}

/** An open file that is read from front to back. */
export class InputFile {
  readonly size: number;
  private readonly descriptor: number;

  constructor(readonly path: string) {
    requireRegularFile(path);
    this.descriptor = whileReading(path, () => openSync(onDisk(path), 'r'));
    this.size = fstatSync(this.descriptor).size;
  }

  /** The next bytes: fewer than `count` only at the end of the file. */
  read(count: number): Buffer {
    const bytes = Buffer.allocUnsafe(count);
    let filled = 0;
    while (filled < count) {
      const got = whileReading(this.path, () => readSync(this.descriptor, bytes, filled, count - filled, null));
      if (got === 0) break;
      filled += got;
    }
    return bytes.subarray(0, filled);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

export function withFile<T>(path: string, use: (file: InputFile) => T): T {
  const file = new InputFile(path);
  try {
    return use(file);
  } finally {
    file.close();
  }
}
