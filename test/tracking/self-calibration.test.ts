import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { angleBetween, degrees } from '../../src/geometry/rotation.js';
import { wrongParts } from '../../src/tracking/calibration/selection.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch, simulated } from '../support/simulated.js';

const HAND_HELD = { seed: 2, handHeld: true, stereo: true, width: 480, maps: false };

async function calibrated(options) {
  const sequence = await simulated({ ...HAND_HELD, ...options });
  const run = await runInScratch(...sequence.frameFlags);
  const errors = evaluateFiles(join(run.out, 'trajectory.json'), sequence.inside('reference.tum'), {
    align: 'similarity',
  });
  expect(errors.pairs).toBe(options.frames);
  const [used, truth] = [readJsonFile(run.out, 'rig-used.json'), readJsonFile(sequence.folder, 'true-rig.json')];
  const codes = run.trajectory.findings.map(({ code }) => code);
  return { ...run, ...errors, sequence, codes, used: used.cameras, truth: truth.cameras };
}

const turnBetween = (a, b) => degrees(angleBetween(a.rigFromCamera.quaternionWxyz, b.rigFromCamera.quaternionWxyz));

describe('odometry with a simulated rig that is not as given', () => {
  it('finds a time shift and the readouts, and states them', async () => {
    const { used, ape, scale, codes, stdout } = await calibrated({
      frames: 40,
      readout: [0.03],
      timeShifts: [0, 0.02],
    });
    expect(Math.abs(used[1].timeShift - 0.02)).toBeLessThan(0.001);
    for (const { readout } of used) expect(Math.abs(readout - 0.03)).toBeLessThan(0.003);
    expect(ape.rmse).toBeLessThan(0.004);
    expect(Math.abs(scale - 1)).toBeLessThan(0.02);
    expect(codes).toEqual(['out-of-step']);
    expect(stdout).toMatch(/Calibration .*readout 0\.0\d+ ± 0\.00\d+ s/);
  });

  it('finds the lenses and a mount, in a run and in a check', async () => {
    const options = { frames: 30, rate: 5, errors: { focal: 0.04, rotation: 1 } };
    const { used, truth, ape, codes, sequence } = await calibrated(options);
    used.forEach((camera, at) => expect(Math.abs(camera.params[0] / truth[at].params[0] - 1)).toBeLessThan(0.005));
    expect(turnBetween(used[1], truth[1])).toBeLessThan(0.15);
    expect(ape.rmse).toBeLessThan(0.005);
    expect(codes).toContain('rig-mismatch');

    const fixed = join(scratchFolder(), 'rig.json');
    expect((await rigpath('check', ...sequence.frameFlags, '--fix', fixed)).status).toBe(4);
    expect(turnBetween(readJsonFile(fixed).cameras[1], truth[1])).toBeLessThan(0.15);
  });

  it.each([0.3, 1.5])('gives a mount new values from the frame of a knock of %f°', async (rotation) => {
    const { used, ape, codes } = await calibrated({
      frames: 30,
      rate: 3,
      changes: [{ camera: 'right', frame: 17, degrees: rotation }],
    });
    expect(used[1].changes).toHaveLength(1);
    expect(used[1].changes[0].from).toBeCloseTo(17 / 3, 3);
    expect(Math.abs(turnBetween(used[1], used[1].changes[0]) - rotation)).toBeLessThan(0.1);
    expect(ape.rmse).toBeLessThan(0.01);
    expect(codes).toEqual(['rig-mismatch']);
  });
});

describe('the choice of wrong parts', () => {
  const parts = [0, 1].map((camera) => ({ camera, quantity: 'focal', terms: [{ sound: 0.003, wrong: 0.2 }] }));
  const chosen = (changes, own, shared = 0) =>
    [...wrongParts(parts, changes, [own + shared, shared, shared, own + shared], new Set())].map(
      ({ camera }) => camera,
    );

  it('leaves what is within a sound calibration, however well it is measured', () => {
    expect(chosen([0.005, -0.004], 1e-10)).toEqual([]);
  });

  it('leaves a large change that the motion does not determine', () => {
    expect(chosen([0.08, 0.08], 1e-8, 0.05 ** 2)).toEqual([]);
  });

  it('takes one camera, or both where they share the error', () => {
    expect(chosen([0.001, 0.04], 1e-6)).toEqual([1]);
    expect(chosen([0.08, 0.08], 1e-8, 0.01 ** 2)).toEqual([0, 1]);
  });
});
