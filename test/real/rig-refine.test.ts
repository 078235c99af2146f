import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { dataset, surveyFlags } from './datasets.js';

describe('rig refine on real data', () => {
  it("finds street-canyon's rotations from the nominal rig", async () => {
    const name = 'street-canyon';
    const out = join(scratchFolder(), 'refined.json');
    const inputs = [
      '--rig',
      dataset(name, 'rig-nominal.json'),
      '--images',
      dataset(name, 'images'),
      ...(await surveyFlags(name)),
    ];
    const parts = ['--refine', 'rotations,positions,intrinsics'];
    const { status, stderr } = await rigpath('rig', 'refine', ...inputs, '--frames', '1::3', ...parts, '--out', out);
    expect(status, stderr).toBe(0);
    const [found, truth] = [out, dataset(name, 'rig.json')].map((path) =>
      readRig(path).cameras.map(({ rigFromCamera }) => rigFromCamera.quaternionWxyz),
    );
    found.forEach((turn, camera) => expect(degrees(angleBetween(turn, truth[camera]))).toBeLessThan(0.17));
  });
});

it('does not confirm a wrong focal length by a map that was made with it', async () => {
  const { cameras } = readRig(dataset('euroc-room', 'rig.json'));
  const wrong = { cameras: [{ ...cameras[0], params: cameras[0].params.map((x, at) => (at < 2 ? 1.03 * x : x)) }] };
  const folder = scratchFolder({ 'rig.json': JSON.stringify(wrong) });
  const inputs = ['--rig', join(folder, 'rig.json'), '--images', dataset('euroc-room', 'images'), '--workers', '1'];
  const [map, out] = [join(folder, 'site.rigmap'), join(folder, 'refined.json')];
  await rigpath(
    'map',
    'build',
    ...inputs,
    '--frames',
    '20:32:2',
    '--poses',
    dataset('euroc-room', 'reference.tum'),
    '--refine-poses',
    '--out',
    map,
  );
  const { stdout } = await rigpath(
    'rig',
    'refine',
    ...inputs,
    '--frames',
    '20:32',
    '--map',
    map,
    '--refine',
    'intrinsics',
    '--out',
    out,
  );
  expect(stdout).toMatch(/focal \(px\) +held: the map was made with this lens/);
  expect(stdout).not.toMatch(/fx/);
});
