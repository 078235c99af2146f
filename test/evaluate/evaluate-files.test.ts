import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { pairByTime } from '../../src/evaluate/pairing.js';
import { formatKitti, formatTum } from '../../src/export/trajectory/text-formats.js';
import { compose, scalePose } from '../../src/geometry/pose.js';
import { Random } from '../../src/numeric/random.js';
import { quaternionFromRotationVector, radians } from '../../src/geometry/rotation.js';
import { readPoses } from '../../src/ingest/trajectories/read-poses.js';
import { scratchFolder } from '../support/scratch.js';

const saved = (contents) => join(scratchFolder({ poses: contents }), 'poses');
const frames = (poses) => poses.map((worldFromRig, time) => ({ time, worldFromRig }));
const tum = (poses) => saved([...formatTum(frames(poses))].join(''));
const kitti = (poses) => saved([...formatKitti(frames(poses))].join(''));
const randomPose = (random) => ({ quaternionWxyz: random.rotation(), translation: random.box(10) });
const straight = (count, step, roll = 0) =>
  Array.from({ length: count }, (_, i) => ({
    quaternionWxyz: quaternionFromRotationVector([0, 0, radians(roll * i)]),
    translation: [0, 0, step * i],
  }));

describe('evaluateFiles', () => {
  it('undoes any similarity, also of three poses, which lie in a plane', () => {
    const random = new Random(1);
    for (let count = 3; count < 15; count++) {
      const truth = Array.from({ length: count }, () => randomPose(random));
      const [motion, factor] = [randomPose(random), random.uniform(0.1, 10)];
      const moved = truth.map((pose) => compose(motion, scalePose(pose, factor)));
      const { scale, ape, apeDegrees, rpe } = evaluateFiles(kitti(moved), tum(truth), { align: 'similarity' });
      expect(scale * factor).toBeCloseTo(1, 9);
      expect(Math.max(ape.max, apeDegrees.max, rpe.max)).toBeLessThan(1e-8);
    }
  });

  it('measures drift and rotation on a path where they are known', () => {
    const [estimate, reference] = [tum(straight(151, 1.02, 0.01)), tum(straight(151, 1))];
    const result = evaluateFiles(estimate, reference);
    // A stretch ends at the first pose beyond 100 m, so it spans 101 steps.
    expect(result.drift).toEqual({
      percent: expect.closeTo(2.02, 9),
      degreesPer100m: expect.closeTo(1.01, 9),
      stretches: 5,
    });
    expect(result.apeDegrees.max).toBeCloseTo(1.5, 9);
    expect(result.rpeDegrees.mean).toBeCloseTo(0.01, 9);
    expect(result.estimate.pathLength).toBeCloseTo(153, 9);
    expect(evaluateFiles(estimate, reference, { metresPerUnit: 0.5 }).drift).toBeNull();
  });

  it('keeps KITTI rows paired past a lost frame, the first included', () => {
    const truth = straight(5, 1);
    const result = evaluateFiles(kitti([null, truth[1], null, truth[3], truth[4]]), kitti(truth));
    expect(result).toMatchObject({ pairs: 3, pairedBy: 'row', ape: { max: 0 }, estimate: { lost: 2 } });
  });

  it('has no RPE for one pair', () => {
    expect(evaluateFiles(tum(straight(1, 1)), tum(straight(3, 1)))).toMatchObject({ pairs: 1, rpe: null });
  });

  it('refuses what it cannot measure', () => {
    const line = tum(straight(5, 1));
    expect(() => evaluateFiles(kitti(straight(4, 1)), line)).toThrow(/4 frames.*has 5/);
    expect(() => evaluateFiles(line, line, { align: 'rigid' })).toThrow(/fix no alignment/);
    expect(() => evaluateFiles(tum(straight(5, 0)), line, { align: 'similarity' })).toThrow(/fix no alignment/);
    expect(() => evaluateFiles(saved('9 0 0 0 0 0 0 1'), line)).toThrow(/none of its times \(9 to 9\)/);
    expect(() => evaluateFiles(kitti([null]), line)).toThrow(/no pose/);
  });
});

it('pairs unsorted and repeated times as a full search does', () => {
  const random = new Random(2);
  const stamps = (count) => Array.from({ length: count }, (_, id) => ({ time: random.below(30), worldFromRig: id }));
  for (let trial = 0; trial < 50; trial++) {
    const [few, many] = [stamps(10), stamps(20)];
    const expected = few.flatMap(({ time }, estimate) => {
      const gaps = many.map((other) => Math.abs(other.time - time));
      return Math.min(...gaps) <= 1 ? [{ estimate, reference: gaps.indexOf(Math.min(...gaps)) }] : [];
    });
    expect(pairByTime(few, many, 1)).toEqual(expected);
  }
});

describe('readPoses', () => {
  it('reads EuRoC with semicolons and rows of empty cells', () => {
    const { poses } = readPoses(saved('2000000000;1;2;3;1;0;0;0\n;;;;;;;\n'));
    expect(poses).toEqual([{ time: 2, worldFromRig: { quaternionWxyz: [1, 0, 0, 0], translation: [1, 2, 3] } }]);
  });

  it.each(['', '#timestamp, x\r\n', '"#timestamp","x"\n', 'timestamp,x,y,z,qw,qx,qy,qz\n'])(
    'reads EuRoC under the header %j',
    (header) => {
      const { format, poses } = readPoses(saved(`${header}1403715524907143168, 1,2,3,0,1,0,0,9\n`));
      expect(format).toBe('euroc-csv');
      expect(poses).toEqual([
        {
          time: expect.closeTo(1403715524.907143, 6),
          worldFromRig: { quaternionWxyz: [0, 1, 0, 0], translation: [1, 2, 3] },
        },
      ]);
    },
  );

  it.each([
    ['1 0 0 0 0 1 0 0 0 0 -1 0', /row 1: R is not a rotation/],
    ['1 0 0 nan 0 1 0 0 0 0 1 0', /row 1: "nan"/],
    ['0,5 1,0 2,0 3,0 0,0 0,0 0,0 1.0', /decimal comma/],
    ['0.5,1,2,3,0,0,0,1', /nanoseconds/],
    ['hello', /first row is no pose/],
  ])('refuses %j', (text, message) => expect(() => readPoses(saved(text))).toThrow(message));
});
