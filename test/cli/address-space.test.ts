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

  it('serves a program that was started with no flag', async () => {
    const map = join(scratchFolder(), 'map');
    const program = `import { buildMapFile, InputError, trackRig } from ${JSON.stringify(pathToFileURL(join(projectRoot, 'dist/index.js')))};
      const options = { ...${JSON.stringify(walk.frames)}, frames: ':3' };
      let steps = 0;
      const run = trackRig({ ...options, onProgress: () => steps++ });
      let step;
      while (!(step = await run.next()).done) console.log(step.value.status);
      console.log(step.value.units, steps > 0);
      await buildMapFile({ points: 'absent' }, ${JSON.stringify(map)}).catch((error) => console.log(error instanceof InputError));
      const stop = new AbortController();
      await trackRig({ ...options, signal: stop.signal, onProgress: () => stop.abort('stopped') }).next().catch(console.log);`;
    const { status, stdout, stderr } = await limited(
      16e6,
      join(scratchFolder({ 'program.mjs': program }), 'program.mjs'),
    );
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/^(odometry\n){3}\w+ true\ntrue\nstopped\n$/);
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
