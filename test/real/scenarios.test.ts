import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { stepBetween } from '../../src/geometry/pose.js';
import { CHI_SQUARE_6_AT_95, squaredMahalanobis } from '../../src/numeric/cholesky.js';
import { rigpath, runNode } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { score, sharedPath } from './shared.js';

const SEED = 23;

const rowsOf = (path) => readFileSync(path, 'utf8').trim().split('\n');

async function makeScenario(name, frames) {
  const folder = scratchFolder();
  const { status, stderr } = await runNode([
    sharedPath('tools/make-matches.mjs'),
    name,
    folder,
    `${frames}`,
    `${SEED}`,
  ]);
  expect(status, stderr).toBe(0);
  return (file) => join(folder, file);
}

async function run(path) {
  await rigpath('run', '--rig', path('rig.json'), '--matches', path('matches.jsonl'), '--out', path('out'));
  return JSON.parse(readFileSync(path('out/trajectory.json'), 'utf8')).frames;
}

/** The share of frames whose true pose is in the covariance's 95% region. */
function coverage(frames, referenceRows) {
  const inside = frames.filter(({ worldFromRig, covariance }, index) => {
    const [, tx, ty, tz, x, y, z, w] = referenceRows[index].split(' ').map(Number);
    const error = stepBetween(worldFromRig, { quaternionWxyz: [w, x, y, z], translation: [tx, ty, tz] });
    return squaredMahalanobis(covariance, error) < CHI_SQUARE_6_AT_95;
  });
  return inside.length / frames.length;
}

describe('rigpath run --matches on simulated scenarios', () => {
  it.concurrent.each([
    { name: 'paper', within: 202, medianM: 0.0021, checksCovariance: true },
    { name: 'crowded', within: 202, medianM: 0.0037 },
    { name: 'points-only', within: 202, medianM: 0.0042 },
    { name: 'lines-only', within: 202, medianM: 0.005, checksCovariance: true },
    { name: 'scarce', within: 200, medianM: 0.0125 },
  ])('is accurate on $name', async ({ name, within, medianM, checksCovariance }) => {
    const path = await makeScenario(name, 202);
    const frames = await run(path);
    const verdict = await score(path('out/trajectory.tum'), path('reference.tum'));
    expect(verdict.gross).toBe(0);
    expect(verdict.within).toBeGreaterThanOrEqual(within);
    if (medianM) expect(verdict.medianM).toBeLessThanOrEqual(medianM);
    if (!checksCovariance) return;
    const share = coverage(frames, rowsOf(path('reference.tum')));
    expect(share).toBeGreaterThanOrEqual(0.9);
    expect(share).toBeLessThanOrEqual(0.99);
  });

  it.concurrent('gives no pose when every match is wrong', async () => {
    const frames = await run(await makeScenario('all-wrong', 30));
    expect(frames.map(({ status }) => status)).toEqual(Array(30).fill('lost'));
  });

  it.concurrent('loses a frame whose lines are all parallel, as unconstrained', async () => {
    const path = await makeScenario('lines-only', 5);
    const runsAlongZ = ([, , , , x1, y1, , x2, y2]) => x1 === x2 && y1 === y2;
    const rows = rowsOf(path('matches.jsonl')).map((row) => JSON.parse(row));
    for (const seen of rows.flatMap(({ cameras }) => Object.values(cameras)))
      seen.lines = seen.lines.filter(runsAlongZ);
    writeFileSync(path('matches.jsonl'), rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
    const frames = await run(path);
    expect(frames.map(({ reason }) => reason?.split(':')[0])).toEqual(Array(5).fill('unconstrained'));
  });
});
