import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { blameImage, BrokenImageError } from '../../src/ingest/images/image-file.js';
import { Kernel } from '../../src/io/kernel.js';
import { commandPath } from '../support/command.js';
import { projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

const shellArguments = (kilobytes, args) => [
  '-c',
  `ulimit -v ${kilobytes}; exec "$@"`,
  'sh',
  process.execPath,
  ...args,
];
const limited = (kilobytes, ...args) =>
  new Promise((resolve) =>
    execFile('sh', shellArguments(kilobytes, args), (error, stdout, stderr) =>
      resolve({ status: error?.code ?? error?.signal ?? 0, stdout, stderr }),
    ),
  );

it('blames no image for a lack of memory', () => {
  expect(() => new Kernel('jpeg', 2 ** 20).allocate(2 ** 21)).toThrow(/ran out of/);
  const error = blameImage('a.jpg', new RangeError('Array buffer allocation failed'));
  expect([error instanceof BrokenImageError, error.message]).toEqual([false, expect.stringMatching(/ran out of/)]);
});

describe.runIf(process.platform === 'linux')('under ulimit -v', () => {
  let walk;
  beforeAll(async () => (walk = await simulated(SHORT_WALK)));
  const run = (out) => [commandPath, 'run', ...walk.frameFlags, '--out', out];

  it.each(['odometry', 'localized'])(
    'gives every frame as %s in 16 GB, however many workers are asked for',
    async (kind) => {
      const [out, map] = [scratchFolder(), kind === 'localized' ? ['--map', await surveyMap(walk)] : []];
      const { status, stderr } = await limited(16e6, ...run(out), ...map, '--frames', ':4', '--workers', '16');
      expect(status, stderr).toBe(0);
      expect(readJsonFile(out, 'trajectory.json').frames.map((frame) => frame.status)).toEqual(Array(4).fill(kind));
    },
  );

  it('tells a program of the flag that it needs, and then works', async () => {
    const program = `import { trackRig } from ${JSON.stringify(pathToFileURL(join(projectRoot, 'dist/index.js')))};
      const options = { ...${JSON.stringify(walk.frames)}, frames: ':3', onWarning: console.error };
      for await (const { status } of trackRig(options)) console.log(status);`;
    const file = join(scratchFolder({ 'program.mjs': program }), 'program.mjs');
    const { stderr } = await limited(4e6, file);
    expect(stderr).toMatch(/ulimit -v: .*limited to 4.1 GB.*--disable-wasm-trap-handler/);
    expect(stderr).not.toMatch(/damaged/);
    expect((await limited(16e6, '--disable-wasm-trap-handler', file)).stdout).toBe('odometry\n'.repeat(3));
  });

  it.each(['SIGINT', 'SIGKILL'])('ends the work on %s', async (signal) => {
    const out = scratchFolder();
    const child = spawn('sh', shellArguments(16e6, run(out)), { detached: true });
    await once(child.stderr, 'data');
    // A terminal signals the whole group.
    process.kill(signal === 'SIGINT' ? -child.pid : child.pid, signal);
    // The pipes close when both processes have gone.
    child.stdout.resume();
    expect(await once(child, 'close')).toEqual(signal === 'SIGINT' ? [130, null] : [null, signal]);
    expect(existsSync(join(out, 'trajectory.json'))).toBe(false);
  });
});
