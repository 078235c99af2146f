// Installs the package in empty folders, from `npm pack`'s file and from this repository's last commit. In each it runs
// the command, and compiles and runs a TypeScript program. Arguments replace the command's inputs.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './files.js';

const [rig, matches] = [join(root, 'config/rig-3x45.json'), join(root, 'data/matches.jsonl')];
const inputs = process.argv.length > 2 ? process.argv.slice(2) : ['--rig', rig, '--matches', matches];
const PROGRAM = `import { trackRig, type FrameResult } from 'rigpath';
const frames: FrameResult[] = [];
for await (const frame of trackRig(${JSON.stringify({ rig, matches })})) frames.push(frame);
if (frames.length === 0 || frames.some(({ status }) => status === 'lost')) throw new Error('The sample was not localized');
console.log('The library localized', frames.length, 'frames');
`;

const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, stdio: 'inherit' });
// On Windows `npm` is a batch file, which only a shell can run. Under `npm run`, its script is known.
const npmCommand = process.env.npm_execpath ? [process.execPath, process.env.npm_execpath] : ['npm'];
const npm = (cwd, ...args) => run(cwd, ...npmCommand, ...args);
const scratch = mkdtempSync(join(tmpdir(), 'rigpath-package-'));
try {
  npm(root, 'pack', '--silent', '--pack-destination', scratch);
  const sources = { packed: join(scratch, readdirSync(scratch)[0]), git: `git+${pathToFileURL(root)}` };
  for (const [name, source] of Object.entries(sources)) {
    const folder = join(scratch, name);
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
    writeFileSync(join(folder, 'program.ts'), PROGRAM);
    npm(folder, 'install', '--no-audit', '--no-fund', source, 'typescript@6.0');
    npm(folder, 'exec', '--no', '--', 'rigpath', 'run', '--quiet', ...inputs);
    npm(folder, 'exec', '--no', '--', 'tsc', '--strict', '--module', 'nodenext', '--target', 'es2022', 'program.ts');
    run(folder, process.execPath, 'program.js');
  }
} finally {
  rmSync(scratch, { recursive: true, maxRetries: 5 });
}
