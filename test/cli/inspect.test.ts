import { describe, expect, it } from 'vitest';
import { fileWith, rigPath } from '../ingest/fixtures.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';

const inliers = { points: 0, lines: 0 };
const worldFromRig = { quaternionWxyz: [1, 0, 0, 0], translation: [0, 0, 0] };
const frames = [
  { name: 'a', time: 0, status: 'lost', worldFromRig: null, reason: 'none', inliers },
  { name: 'b', time: 1, status: 'localized', worldFromRig, inliers, covariance: Array(36).fill(0) },
];
const trajectory = JSON.stringify({ formatVersion: 1, metresPerMapUnit: 1, frames });
const nvm = 'NVM_V3\n\n1\na.jpg 500 1 0 0 0 0 0 0 0 0\n\n1\n0 0 5 9 9 9 1 0 0 0 0\n\n0\n';

describe.concurrent('rigpath inspect', () => {
  it.each([
    ['a rig', rigPath, { cameras: 3 }],
    ['a trajectory', fileWith(trajectory), { poses: 1, frames: 2, lost: 1 }],
    ['a TUM file', fileWith('# t\n0 0 0 0 0 0 0 1\n1 3 4 0 0 0 0 1\n'), { poses: 2 }],
    ['an NVM map', fileWith(nvm), { images: 1, points: 1, observations: 1 }],
  ])('counts %s, told by its contents', async (_, path, counts) => {
    const { status, stdout } = await rigpath('inspect', path, '--json');
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ format: expect.any(String), counts });
  });

  it('says how a rig was understood', async () => {
    expect((await rigpath('inspect', rigPath)).stdout).toMatch(/front: PINHOLE, 1280 × 960.*45.0° from left/);
  });

  it.each([fileWith('hello'), fileWith('{}'), scratchFolder()])('refuses what it does not know (%#)', async (path) => {
    const { status, stderr } = await rigpath('inspect', path);
    expect(status).toBe(2);
    expect(stderr).toContain(path);
  });

  it.each(['```json', '// exported'])('names the %s above JSON', async (line) => {
    const { stderr } = await rigpath(
      'inspect',
      fileWith(`${line}\n${JSON.stringify(JSON.parse(trajectory), null, 1)}`),
    );
    expect(stderr).toContain('row 1, column 1: not valid JSON');
  });

  it('shows help with status 0, and refuses an unknown command with 2', async () => {
    expect(await rigpath('--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('inspect') });
    expect(await rigpath('inspcet')).toMatchObject({ status: 2, stderr: expect.stringContaining('inspect') });
  });
});
