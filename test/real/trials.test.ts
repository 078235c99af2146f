// The outside judge of spoiled recordings. Its other trials are left to a run by hand, since all take many minutes.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { projectRoot } from '../support/needs.js';
import { sharedPath } from './shared.js';

it.each(['swapped', 'w-last', 'no-distortion', 'nominal-rig', 'same-names', 'bonnet', 'rebuilt'])(
  'gives no wrong pose for a real recording with the fault %s',
  async (name) => {
    // Debian's Python has the OpenCV and SciPy that .ci/run installs.
    const python = process.env.PYTHON ?? '/usr/bin/python3';
    const judged = promisify(execFile)(python, [sharedPath('tools/trials.py'), name], { cwd: projectRoot });
    const { stdout } = await judged.catch((failure) => failure);
    expect(stdout).toContain('1/1 trials hold');
  },
);
