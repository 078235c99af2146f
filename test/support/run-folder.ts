// Vitest's global setup: one temporary folder for the whole run, so that test files can share what is slow to make.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup(project) {
  // On macOS the temporary folder lies behind a link, and on Windows it may go by a short name.
  const folder = mkdtempSync(join(realpathSync.native(tmpdir()), 'rigpath-test-'));
  project.provide('runFolder', folder);
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
