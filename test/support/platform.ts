// What Windows or macOS may lack. A test that meets such a lack skips with the reason.
import { statSync, symlinkSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { TestRunner } from 'vitest';

export const isWindows = process.platform === 'win32';

/** Call it while a test runs. */
export function skipIf(condition, reason) {
  if (!condition) return;
  const test = TestRunner.getCurrentTest();
  if (!test) throw new Error(reason);
  test.context.skip(reason);
}

export const needSignals = () => skipIf(isWindows, 'Windows ends a process at once, and sends it no signal');
export const needPipes = () => skipIf(isWindows, 'Windows has no named pipes among its files');
export const needShell = () => skipIf(isWindows, 'Windows cannot run a shell script as a program');

/** A symbolic link. Windows lets anyone link to a folder, by a junction, but to a file only in Developer Mode. */
export function link(target, path) {
  const isFolder = isWindows && statSync(resolve(dirname(path), target), { throwIfNoEntry: false })?.isDirectory();
  try {
    symlinkSync(target, path, isFolder ? 'junction' : 'file');
  } catch (error) {
    skipIf(isWindows && error.code === 'EPERM', 'this user may not make symbolic links');
    throw error;
  }
}
