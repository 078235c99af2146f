import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { compose, invert } from '../../src/geometry/pose.js';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { readJsonFile, runInScratch } from '../support/simulated.js';
import { dataset } from './datasets.js';

describe('real data with no calibration', () => {
  it.each([
    ['castle', { poses: 30, metres: 0.045, focal: 0.01 }],
    ['euroc-room', { poses: 100, metres: 0.008, focal: 0.01, angle: 0.2 }],
    ['street-turn', { poses: 16, metres: 0.015, focal: 0.02, angle: 0.75 }],
  ])('%s', async (name, { poses, metres, focal, angle }) => {
    const { out, trajectory } = await runInScratch('--images', dataset(name, 'images'));
    expect([trajectory.findings, trajectory.mapScale.source]).toEqual([[], 'unobservable']);
    const reference = dataset(name, 'reference.tum');
    const { pairs, ape } = evaluateFiles(join(out, 'trajectory.json'), reference, { align: 'similarity' });
    expect(pairs).toBe(poses);
    expect(ape.rmse).toBeLessThan(metres);

    const [found, given] = [readJsonFile(out, 'rig-used.json'), readJsonFile(dataset(name, 'rig.json'))];
    const truths = found.cameras.map((camera) => given.cameras.find((other) => other.name === camera.name));
    expect(truths).toHaveLength(given.cameras.length);
    found.cameras.forEach((camera, at) => {
      expect(Math.abs(lensOf(camera).focal / lensOf(truths[at]).focal - 1)).toBeLessThan(focal);
      const { quaternionWxyz } = compose(invert(truths[0].rigFromCamera), truths[at].rigFromCamera);
      if (at > 0)
        expect(degrees(angleBetween(camera.rigFromCamera.quaternionWxyz, quaternionWxyz))).toBeLessThan(angle);
    });
  });
});
