// How processes tell each other which jobs to read again. Each appends ids to a file of its own under `changes/`,
// since appends from several machines to one file can overwrite each other. A note is only a hint: the job's folder
// stays the truth, and the index's audit makes up for a note that a kill has lost.
import { randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SERVICE_OPTIONS } from './options.js';
import { namesIn, unlessGone } from './store-disk.js';
import { JOB_ID } from './store-format.js';

export const CHANGES_FOLDER = 'changes';

const WRITER = randomUUID();
/** A writer and a period. The state folder may hold a user's own files, which are never deleted. */
export const LOG_NAME = /^[\da-f-]{36}-\d+$/;

/** Call it after the change. `job` is the job's folder. */
export function noteChange(job: string): void {
  const period = Math.floor(performance.now() / SERVICE_OPTIONS.changeLogMs);
  try {
    appendFileSync(join(job, '..', '..', CHANGES_FOLDER, `${WRITER}-${period}`), `${basename(job)}\n`);
  } catch {
    // The change itself is made, and must not be reported as failed.
  }
}

function readPart(path: string, start: number, end: number): string {
  const [file, bytes] = [openSync(path, 'r'), Buffer.alloc(end - start)];
  try {
    return bytes.toString('latin1', 0, readSync(file, bytes, 0, bytes.length, start));
  } finally {
    closeSync(file);
  }
}

/** Follows every process's notes. */
export class ChangeReader {
  /** For each log: the bytes read so far, and when it last grew. */
  private logs = new Map<string, { offset: number; grewAt: number }>();

  constructor(private readonly folder: string) {}

  get logCount(): number {
    return this.logs.size;
  }

  /** The ids noted since the last call. */
  take(): Set<string> {
    const [ids, before, now] = [new Set<string>(), this.logs, performance.now()];
    this.logs = new Map();
    for (const name of namesIn(this.folder).filter((name) => LOG_NAME.test(name))) {
      const path = join(this.folder, name);
      const log = before.get(name) ?? { offset: 0, grewAt: now };
      this.logs.set(name, log);
      unlessGone(() => {
        const stats = statSync(path);
        if (!stats.isFile()) return;
        const text = stats.size > log.offset ? readPart(path, log.offset, stats.size) : '';
        const whole = text.slice(0, text.lastIndexOf('\n') + 1);
        for (const id of whole.split('\n')) if (JOB_ID.test(id)) ids.add(id);
        log.offset += whole.length;
        if (whole) log.grewAt = now;
        // Its writer has moved on, and other readers have had a whole period. No two machines' clocks are compared.
        else if (now - log.grewAt > 2 * SERVICE_OPTIONS.changeLogMs) rmSync(path, { force: true });
      });
    }
    return ids;
  }
}
