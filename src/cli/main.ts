#!/usr/bin/env node
// Commands import their work when they run, so that `--help` answers at once.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { lacksNodeFlags } from '../io/address-space.js';
import { addCheckCommand } from './check.js';
import { addDemoCommand } from './demo.js';
import { addEvalCommand } from './eval.js';
import { reportFailure } from './exit-status.js';
import { addInspectCommand } from './inspect.js';
import { addMapCommand } from './map.js';
import { followLauncher, relaunch } from './relaunch.js';
import { addRigCommand } from './rig.js';
import { addRunCommand } from './run.js';
import { addServeCommand } from './serve.js';
import { addSimulateCommand } from './simulate.js';
import { printable } from './terminal.js';
import { tuneEngine } from './tune-engine.js';
import { addWorkerCommand } from './worker.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const program = new Command('rigpath')
  .description("A camera rig's path from its images, against a map of points and lines.")
  .version(version)
  .configureOutput({
    outputError: (message, write) =>
      write(
        `rigpath: ${printable(
          message
            .replace(/^error: /, '')
            .replace(/\n/g, ' ')
            .trim(),
        )}\n`,
      ),
  })
  .hook('preAction', tuneEngine)
  .exitOverride();
addRunCommand(program);
addCheckCommand(program);
addInspectCommand(program);
addEvalCommand(program);
addMapCommand(program);
addRigCommand(program);
addSimulateCommand(program);
addServeCommand(program);
addWorkerCommand(program);
addDemoCommand(program);

for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` may leave early.
    if (error.code !== 'EPIPE') throw error;
  });
}

try {
  followLauncher();
  if (lacksNodeFlags()) process.exitCode = await relaunch();
  else await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
}
