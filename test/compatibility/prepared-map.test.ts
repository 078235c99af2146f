import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { detectKeypoints } from '../../src/features/keypoints/keypoints.js';
import { detectSegments } from '../../src/features/segments/segments.js';
import { DESCRIPTOR_VERSION, readPreparedMap } from '../../src/map/file/prepared-map.js';
import { sectionsOf } from '../../src/map/file/sections.js';
import { bitsApart, clutter, paint, pinhole } from '../features/segment-scenes.js';
import { projectRoot } from '../support/needs.js';

const digest = (data) => createHash('sha256').update(data).digest('hex').slice(0, 12);

// Simulated: map-all of seed 5, with 3 frames, images 320 pixels wide, and 200 keypoints in each.
it('opens a prepared map of version 1 whole', () => {
  const map = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1.rigmap'));
  const { sparse, landmarks, detector, metresPerMapUnit } = map;
  expect([detector, metresPerMapUnit, sparse.views.length, sparse.lines.count]).toEqual(['rigpath', null, 9, 86]);
  expect(sparse.notes).toMatchInlineSnapshot(`
    [
      "Observations are measured from the principal point.",
      "The radial term removes distortion, as VisualSFM writes it.",
      "The lines' camID is the image's position in the point map, from 0.",
    ]
  `);
  expect([sparse.views, landmarks.views].map((views) => digest(JSON.stringify(views)))).toMatchInlineSnapshot(`
    [
      "71e7c2c4ef38",
      "117203ec30ad",
    ]
  `);
  expect(sectionsOf(map).map(({ name, array }) => `${name} ${array.length} ${digest(array)}`)).toMatchInlineSnapshot(`
    [
      "sparse.points 99 c87f5ccc67b2",
      "sparse.colours 99 41da2773d087",
      "sparse.lines.segments 516 303b254c2c62",
      "sparse.lines.segmentStart 87 1b03f86b1ddb",
      "sparse.pointObservations.viewStart 10 08620ec20da4",
      "sparse.pointObservations.landmark 190 c07f66e6642e",
      "sparse.pointObservations.coordinates 380 dad64aa5ce2b",
      "sparse.lineObservations.viewStart 10 febae6fb6ea3",
      "sparse.lineObservations.landmark 459 a8d57d833e84",
      "sparse.lineObservations.coordinates 1836 68f5b9303286",
      "landmarks.points.coordinates 1200 294b1c49d0f0",
      "landmarks.points.covariances 2400 e5f28667fd0d",
      "landmarks.points.viewStart 10 a5044bdcc5d4",
      "landmarks.points.landmarks 1205 88342ac97868",
      "landmarks.points.descriptors 9640 89a297600626",
      "landmarks.points.traits 1205 2e67ed5a1b14",
      "landmarks.points.index.centres 776 e5ab1a662dda",
      "landmarks.points.index.firstChild 97 dd8b6eeda41c",
      "landmarks.points.index.ranges 194 24ec29f544c1",
      "landmarks.points.index.entries 1205 240b77f61ebc",
      "landmarks.lines.coordinates 516 bd2c218771b1",
      "landmarks.lines.covariances 516 f140f4aa03d2",
      "landmarks.lines.viewStart 10 2e4b8646b021",
      "landmarks.lines.landmarks 420 80b261ddb81e",
      "landmarks.lines.descriptors 3360 9671d589083f",
      "landmarks.lines.traits 420 7a891d404f58",
      "landmarks.lines.index.centres 104 7ccea2e1e673",
      "landmarks.lines.index.firstChild 13 46cff1332421",
      "landmarks.lines.index.ranges 26 1d63fce5fbe2",
      "landmarks.lines.index.entries 420 ea5a6c31dc65",
    ]
  `);
});

// The same map, stored with the header's optional fields.
it('opens the rig, origin and visits of a prepared map of version 1', () => {
  const { rig, origin, landmarks } = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1-grown.rigmap'));
  expect(origin).toEqual({ latitude: 48.5, longitude: -3.25, altitude: 120 });
  expect(landmarks.views.map(({ visit = 0 }) => visit)).toEqual([0, 0, 0, 0, 0, 0, 1, 1, 1]);
  expect([rig.cameras.length, digest(JSON.stringify(rig))]).toMatchInlineSnapshot(`
    [
      3,
      "c82587c443a9",
    ]
  `);
});

// The grown map again, with a covariance for each view of its later visit.
it("opens the views' covariances of a prepared map of version 1", () => {
  const { views } = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1-uncertain.rigmap')).landmarks;
  expect(views.map(({ covariance }) => covariance?.[0])).toEqual([...Array(6), 0.36, 0.49, 0.64]);
  expect(views[8].covariance.filter(Boolean)).toEqual([0.64, 0.002, 0.64, 0.64, 1e-4, 0.002, 1e-4, 1e-4]);
});

// The first map again, with the direction that an IMU would have shown.
it('opens the gravity of a prepared map of version 1', () => {
  const map = readPreparedMap(join(projectRoot, 'test/fixtures/map-v1-gravity.rigmap'));
  expect(map.gravity).toEqual([0, 0.8, -0.6]);
  expect(readPreparedMap(join(projectRoot, 'test/fixtures/map-v1.rigmap')).gravity).toBeUndefined();
});

/** One point's and one line's descriptor in the scene below, by descriptor version. */
const STORED = {
  1: [
    [-2139094888, -2134802240, -522141472, -2139037472, -522166046, 539025632, 539099686, 540549216],
    [-268378111, 4193280, -1618894964, -1069611393, 1625751615, -40834, 1073512176, 536673407],
  ],
};

it('still computes the descriptors of its DESCRIPTOR_VERSION', () => {
  const camera = pinhole(320, 240);
  const image = paint(camera, clutter(4), 2);
  [detectKeypoints(image, 500), detectSegments(image, camera, 100)].forEach(({ descriptors }, kind) => {
    const stored = Int32Array.from(STORED[DESCRIPTOR_VERSION][kind]);
    const apart = Array.from({ length: descriptors.length / 8 }, (_, i) => bitsApart(descriptors, i, stored, 0));
    expect(Math.min(...apart)).toBeLessThan(16);
  });
});
