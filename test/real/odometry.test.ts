import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch } from '../support/simulated.js';
import { dataset, frameFlags } from './datasets.js';

async function odometry(name, ...flags) {
  const { out, trajectory } = await runInScratch(...frameFlags(name), ...flags);
  expect(trajectory.findings).toEqual([]);
  return evaluateFiles(join(out, 'trajectory.json'), dataset(name, 'reference.tum'), { align: 'similarity' });
}

// Each bound on the APE is about 1.3 times the measured error.
describe('real data with no map', () => {
  it('kitti-drive', async () => {
    const { pairs, ape, estimate, reference, scale } = await odometry('kitti-drive');
    expect(pairs).toBe(108);
    expect(ape.rmse).toBeLessThan(0.018);
    expect(Math.abs(estimate.pathLength / scale / reference.pathLength - 1)).toBeLessThan(0.03);
  });

  it.each([
    ['castle', [], 30, 0.035, 0.1],
    ['euroc-room', ['--cameras', 'cam0'], 100, 0.015, 0.065],
  ])('%s %j, with wide steps and look-alikes', async (name, flags, frames, rmse, worst) => {
    const { pairs, ape } = await odometry(name, ...flags);
    expect(pairs).toBe(frames);
    expect(ape.rmse).toBeLessThan(rmse);
    expect(ape.max).toBeLessThan(worst);
  });

  it('castle with its control points, with no alignment', async () => {
    const { out, trajectory, stdout } = await runInScratch(
      ...frameFlags('castle'),
      '--control',
      dataset('castle', 'control.txt'),
    );
    expect(trajectory).toMatchObject({ findings: [], coordinateSystem: 'LOCAL' });
    expect(stdout).toContain('6 of 6 points used');
    const { pairs, ape } = evaluateFiles(join(out, 'trajectory.json'), dataset('castle', 'reference.tum'), {
      align: 'none',
    });
    expect(pairs).toBe(30);
    expect(ape.rmse).toBeLessThan(0.04);
  });

  it('warns of the scale where cameras with no overlap go straight', async () => {
    const { cameras } = readJsonFile(dataset('street-canyon', 'rig.json'));
    const folder = scratchFolder({ 'rig.json': JSON.stringify({ cameras: [cameras[0], cameras[2]] }) });
    const images = ['--images', dataset('street-canyon', 'images'), '--frames', ':8'];
    const { trajectory, stderr } = await runInScratch('--rig', join(folder, 'rig.json'), ...images);
    expect(trajectory.frames.map(({ status }) => status)).toEqual(Array(8).fill('odometry'));
    expect(trajectory.mapScale.source).toBe('unobservable');
    expect(stderr).toMatch(/overlap too little/);
  });

  it('street-turn, from rest and with little overlap', async () => {
    const { pairs, ape, scale } = await odometry('street-turn');
    expect(pairs).toBe(16);
    expect(ape.rmse).toBeLessThan(0.0092);
    expect(Math.abs(1 / scale - 1)).toBeLessThan(0.086);
  });
});
