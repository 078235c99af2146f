import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { needShell } from './platform.js';
import { scratchFolder } from './scratch.js';

/** `options` are split at spaces, and the rest are passed whole. */
export const ffmpeg = (options, ...rest) =>
  execFileSync('ffmpeg', ['-v', 'fatal', ...options.split(' '), ...rest], { maxBuffer: 1 << 28 });

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** A `command` for RIGPATH_FFMPEG that notes each call's process and arguments. */
export function watchedFfmpeg() {
  needShell();
  const folder = scratchFolder({
    watched: '#!/bin/sh\necho "$$ $*" >> "$0.log"\nexec ffmpeg "$@"\n',
    'watched.log': '',
  });
  const command = join(folder, 'watched');
  chmodSync(command, 0o755);
  const calls = () => readFileSync(`${command}.log`, 'utf8').split('\n').filter(Boolean);
  return { command, calls, running: () => calls().filter((call) => isRunning(parseInt(call, 10))) };
}
