import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { Rig } from '../../src/geometry/rig.js';
import type { Finding } from '../../src/results/trajectory.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile } from '../support/simulated.js';
import { dataset } from './datasets.js';

/** What `rigpath check` finds of cam0, with its focal length multiplied by `factor`. */
async function findings(name: string, factor: number, frames: string): Promise<Finding[]> {
  const { cameras }: Rig = readJsonFile(dataset(name, 'rig.json'));
  const zoomed = cameras.map((own) => ({ ...own, params: own.params.map((x, at) => (at < 2 ? factor * x : x)) }));
  const rig = join(scratchFolder({ 'rig.json': JSON.stringify({ cameras: zoomed }) }), 'rig.json');
  const inputs = ['--rig', rig, '--images', dataset(name, 'images'), '--cameras', 'cam0', '--frames', frames];
  return JSON.parse((await rigpath('check', ...inputs, '--workers', '1', '--json')).stdout).findings;
}

it('finds no focal length in one short motion of a sound lens', async () => {
  expect(await findings('euroc-hall', 1, '12:18')).toEqual([]);
});

it.each([
  [1.2, /fits 0\.8[2-5]\d times the focal length/],
  [1 / 1.2, /fits 1\.(1[7-9]|2[0-3])\d times the focal length/],
])('names a focal length that is %f times the true one, with no map', async (factor, words) => {
  const [first] = await findings('euroc-room', factor, ':30');
  expect(first.message).toMatch(words);
});
