import { cpSync, existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch, SHORT_WALK, simulated, surveyMap } from '../support/simulated.js';

const walk = await simulated(SHORT_WALK);
const check = (...flags) => rigpath('check', '--workers', '1', ...flags);

/** The flags of a copy of the walk, and one camera's files in it. */
function copied(camera) {
  const images = scratchFolder();
  cpSync(walk.inside('images'), images, { recursive: true });
  const files = readdirSync(join(images, camera))
    .sort()
    .map((name) => join(images, camera, name));
  return { flags: ['--rig', walk.inside('rig.json'), '--images', images], files };
}

describe('rigpath check', () => {
  it('says what it checked of sound inputs, and writes no rig', async () => {
    const fix = join(scratchFolder(), 'fixed.json');
    const { status, stdout } = await check(...walk.frameFlags, '--fix', fix);
    expect(status).toBe(0);
    expect(stdout).toMatch(/Findings +none.*Checked.*"left".*Not checked.*a map.*needs no repair/s);
    expect(existsSync(fix)).toBe(false);
  });

  it.each(['frameFlags', 'trackFlags'])('repairs the order of quaternions, from %s', async (inputs) => {
    const spoiled = structuredClone(walk.rig);
    for (const { rigFromCamera } of spoiled.cameras)
      rigFromCamera.quaternionWxyz.push(rigFromCamera.quaternionWxyz.shift());
    const folder = scratchFolder({ 'rig.json': JSON.stringify(spoiled) });
    const flags = [...walk[inputs], '--rig', join(folder, 'rig.json'), '--fix', join(folder, 'fixed.json'), '--json'];
    const { status, stdout } = await check(...flags);
    expect(status).toBe(4);
    expect(JSON.parse(stdout).findings).toMatchObject([{ code: 'rig-mismatch' }]);
    const quaternionsOf = ({ cameras }) => cameras.flatMap(({ rigFromCamera }) => rigFromCamera.quaternionWxyz);
    expect(quaternionsOf(readJsonFile(folder, 'fixed.json'))).toEqual(
      quaternionsOf(walk.rig).map((value) => expect.closeTo(value, 3)),
    );
  });

  it('names a mirrored camera, which no rig repairs', async () => {
    const { flags, files } = copied('right');
    for (const file of files) await sharp(await sharp(file).flop().toBuffer()).toFile(file);
    const { status, stdout } = await check(...flags, '--fix', join(scratchFolder(), 'fixed.json'));
    expect(status).toBe(4);
    expect(stdout).toMatch(/"right" are mirrored.*no change of the rig repairs/s);
  });

  it('does not write over the rig', async () => {
    const { status, stderr } = await check(...walk.frameFlags, '--fix', walk.inside('rig.json'));
    expect([status, stderr]).toEqual([2, expect.stringContaining('one of the inputs')]);
  });
});

describe('a run', () => {
  it('pairs the images again after a dropped frame', async () => {
    const { flags, files } = copied('left');
    rmSync(files[2]);
    for (let at = 3; at < files.length; at++) renameSync(files[at], files[at - 1]);
    const { trajectory } = await runInScratch(...flags, '--map', await surveyMap(walk), '--workers', '1');
    expect(trajectory.findings).toMatchObject([{ code: 'out-of-step', cameras: ['left'] }]);
    for (const frame of trajectory.frames) expect(walk.errorOf(frame).metres).toBeLessThan(0.1);
  });

  it("pairs a camera that was started late, keeps the first camera's frames, and writes a rig that repeats it", async () => {
    const { flags, files } = copied('front');
    files.slice(2).forEach((file, at) => renameSync(file, files[at]));
    const common = [...flags, '--map', await surveyMap(walk), '--workers', '1'];
    const { trajectory } = await runInScratch(...common);
    expect(trajectory.findings).toMatchObject([{ code: 'out-of-step', cameras: ['front'] }]);
    expect(trajectory.frames).toHaveLength(files.length);
    for (const frame of trajectory.frames) expect(walk.errorOf(frame).metres).toBeLessThan(0.1);

    const fixed = join(scratchFolder(), 'fixed.json');
    expect((await check(...flags, '--fix', fixed)).status).toBe(4);
    const shift = trajectory.frames[2].time - trajectory.frames[0].time;
    expect(readJsonFile(fixed).cameras.map(({ timeShift = 0 }) => timeShift)).toEqual([0, expect.closeTo(shift, 6), 0]);
    expect((await check(...flags, '--rig', fixed)).status).toBe(0);
  });

  it('lists every frame as withheld where two cameras have the same images', async () => {
    const { flags, files } = copied('left');
    for (const file of files) cpSync(file.replace(/left(?=.[^/\\]*$)/, 'front'), file);
    const { status, trajectory } = await runInScratch(...flags, '--cameras', 'left,front', '--workers', '1');
    expect(status).toBe(3);
    expect(trajectory.frames.map(({ reason }) => reason)).toEqual(files.map(() => expect.stringMatching(/^withheld/)));
  });
});
