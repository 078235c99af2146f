import { expect, it } from 'vitest';
import { planeThrough } from '../../src/geometry/interpretation-plane.js';
import { IDENTITY_POSE } from '../../src/geometry/pose.js';
import { subtract } from '../../src/geometry/vector.js';
import { outlineOf } from '../../src/tracking/odometry/keyframe-map.js';
import { determinedSegment } from '../../src/tracking/odometry/keyframe-map.js';

const rig = { cameras: [{ rigFromCamera: IDENTITY_POSE }] };
const UPRIGHT = [
  [0, -1, 10],
  [0, 1, 10],
];
const ASIDE = [
  [-1, 0, 0],
  [0, 0, 0],
  [1, 0, 0],
];

function lineSeenFrom(centres, segment, deviation = 0.2, unit = 1) {
  const scaled = (vector) => vector.map((value) => value * unit);
  const line = { segment: segment.map(scaled), covariance: [(deviation * unit) ** 2, 0, 0, 0, 0, 0], observations: [] };
  for (const centre of centres) {
    const plane = planeThrough(...segment.map((end) => subtract(end, centre)));
    const frame = {
      worldFromRig: { ...IDENTITY_POSE, translation: scaled(centre) },
      views: [{ points: [], lines: [line], planes: [plane] }],
    };
    line.observations.push({ frame, camera: 0, feature: 0 });
  }
  return line;
}

it.each([1e-3, 1, 1e3])('tells the lines that their views fix, in a unit of %f', (unit) => {
  const isKept = (centres, segment, deviation) =>
    null !== determinedSegment(rig, lineSeenFrom(centres, segment, deviation, unit));
  const alongIt = [
    [0, -1, 0],
    [0.01, 0, 0],
    [0, 1, 0],
  ];
  const endOn = [
    [0, 1, 8],
    [0, 1, 12],
  ];
  expect({
    good: isKept(ASIDE, UPRIGHT),
    twoViews: isKept(ASIDE.slice(1), UPRIGHT),
    onePlane: isKept(alongIt, UPRIGHT),
    uncertain: isKept(ASIDE, UPRIGHT, 1.5),
    endOn: isKept(ASIDE, endOn),
    endOnButCertain: isKept(ASIDE, endOn, 0.02),
  }).toEqual({ good: true, twoViews: false, onePlane: false, uncertain: false, endOn: false, endOnButCertain: true });
});

it('counts the parts of a line in one image as one view', () => {
  const line = lineSeenFrom(ASIDE.slice(1), UPRIGHT);
  line.observations.push({ ...line.observations[0], feature: 1 });
  expect(determinedSegment(rig, line)).toBeNull();
});

it('cuts a line that runs far beyond what its images show', () => {
  const line = lineSeenFrom(ASIDE, UPRIGHT);
  const heights = (low, high) =>
    determinedSegment(rig, {
      ...line,
      segment: [
        [0, low, 10],
        [0, high, 10],
      ],
    })?.map(([, y]) => y);
  expect(heights(-30, 20)).toEqual([expect.closeTo(-1, 9), expect.closeTo(1, 9)]);
  expect([heights(-1.5, 1.5), heights(5, 6)]).toEqual([[-1.5, 1.5], undefined]);
});

it('outlines only those lines', () => {
  const lines = [lineSeenFrom(ASIDE, UPRIGHT, 5), lineSeenFrom(ASIDE, UPRIGHT)];
  const keyframes = lines.flatMap(({ observations }) => observations.map(({ frame }) => frame));
  expect([...outlineOf(rig, keyframes).segments]).toEqual(UPRIGHT.flat());
});
