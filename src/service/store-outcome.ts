// A job ends by the one link that makes its outcome.json, so of any number of workers and cancels exactly one ends it.
import { randomUUID } from 'node:crypto';
import { closeSync, fsyncSync, linkSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Job } from './job.js';
import { noteChange } from './store-changes.js';
import { claimName, hasCode, namesIn, succeeds, syncFolder, writeDurably } from './store-disk.js';
import {
  attemptFolder,
  attemptsAmong,
  FILES_FOLDER,
  OUTCOME_FILE,
  readOutcome,
  TEMPORARY_FOLDER,
  type Outcome,
} from './store-format.js';

const draftIn = (folder: string): string => join(folder, `.${OUTCOME_FILE}.${randomUUID()}.tmp`);

/** Ends the job in `folder`, after making its results durable. False if it had ended, or is gone. */
export async function finishJob(folder: string, ending: Omit<Outcome, 'finishedAt'>): Promise<boolean> {
  const draft = draftIn(folder);
  const attempt = attemptFolder(folder, ending.attempt);
  const holders = ending.summary?.files.flatMap((name) => [attempt, dirname(join(attempt, FILES_FOLDER, name))]);
  try {
    await Promise.all([...new Set(holders)].map(syncFolder));
    await writeDurably(draft, { ...ending, finishedAt: new Date().toISOString() });
    const isFirst = await claimName(draft, join(folder, OUTCOME_FILE));
    noteChange(folder);
    await syncFolder(folder);
    return isFirst;
  } catch (error) {
    // Whoever ends a job deletes the other attempts' files.
    if (hasCode(error, 'ENOENT') && (namesIn(folder).length === 0 || readOutcome(folder))) return false;
    throw error;
  } finally {
    await rm(draft, { force: true });
  }
}

/** The same link, made before this returns. */
export function cancelJob(folder: string, { attempts, progress, warnings }: Job): void {
  const [draft, finishedAt] = [draftIn(folder), new Date().toISOString()];
  const outcome: Outcome = {
    state: 'cancelled',
    finishedAt,
    attempt: attempts,
    progress,
    warnings,
    summary: null,
    error: null,
  };
  try {
    const file = openSync(draft, 'wx');
    try {
      writeFileSync(file, `${JSON.stringify(outcome)}\n`);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    linkSync(draft, join(folder, OUTCOME_FILE));
    noteChange(folder);
    syncFolder(folder).catch(() => {});
  } catch (error) {
    if (!hasCode(error, 'EEXIST', 'ENOENT')) throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Deletes an attempt's bulk. Its folder stays, so that its number is never claimed again. */
export async function clearAttempt(attempt: string, parts = [FILES_FOLDER, TEMPORARY_FOLDER]): Promise<void> {
  for (const part of parts)
    await succeeds(rm(join(attempt, part), { recursive: true, force: true }), 'ENOTEMPTY', 'EBUSY');
}

/** Of a job that has ended, keeps only the results. */
export async function clearEndedJob(folder: string): Promise<void> {
  const outcome = readOutcome(folder);
  if (!outcome) return;
  for (const attempt of attemptsAmong(namesIn(folder))) {
    const hasResults = outcome.state === 'done' && attempt === outcome.attempt;
    await clearAttempt(attemptFolder(folder, attempt), hasResults ? [TEMPORARY_FOLDER] : undefined);
  }
}
