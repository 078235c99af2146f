import { expect, it } from 'vitest';
import { NO_SEGMENTS } from '../../src/features/types.js';
import { compose } from '../../src/geometry/pose.js';
import { Random } from '../../src/numeric/random.js';
import { observeImage } from '../../src/tracking/association/observed-image.js';
import { RigWatch } from '../../src/tracking/checks/watch/rig-watch.js';
import { MapLocator } from '../../src/tracking/localization/map-locator.js';
import { pose } from './rig-scene.js';
import { patch, places, poseAt, RIG, seenAt, surveyOf } from './wall-scene.js';

const cameras = [0, 0.4].map((x, at) => ({ ...RIG.cameras[0], name: `cam${at}`, rigFromCamera: poseAt(x) }));
const PATH = places(-0.5, 0.5, 0.25);

/** The frames in which the watch leaves a camera out. `viewOf` gives what a camera sees, and how it is out of place. */
async function accused(viewOf, hasMap) {
  const random = new Random(1);
  const wall = patch(random, 300, [-4, 4], [-3, -1]);
  const poster = patch(random, 900, [-3, 3], [-0.5, 2]);
  const frames = PATH.map((x, index) => {
    const images = cameras.map(({ rigFromCamera }, at) => {
      const { features, error = poseAt(0) } = viewOf(wall, poster, at, index);
      const { keypoints } = seenAt(random, features, compose(compose(poseAt(x), rigFromCamera), error));
      return observeImage({ keypoints, segments: NO_SEGMENTS }, cameras, at);
    });
    return { index, name: `${index}`, time: index, images };
  });
  const map = surveyOf(random, wall, places(-1, 1, 1));
  const locator = hasMap ? new MapLocator(map, { cameras }, 'surveyed') : undefined;
  const source = { count: PATH.length, locator, read: (wanted) => wanted.map((at) => frames[at]) };
  const watch = new RigWatch({ estimator: { seed: 1, maxIterations: 1000 } }, { cameras }, source);
  const found = [];
  for await (const { index, faults } of watch.frames()) if (faults?.length) found.push(index);
  return found;
}

const EVERY_FRAME = [...PATH.keys()];

it('lets a map clear two cameras that see two copies of a poster', async () => {
  const twins = (wall, poster, at) => ({
    features: [...wall, ...poster.map(({ point: [x, y, z], look }) => ({ point: [x, y + 0.6 * at, z], look }))],
  });
  expect(await accused(twins, false)).toEqual(EVERY_FRAME);
  expect(await accused(twins, true)).toEqual([]);
});

it('with only one camera in the map, doubts the rig for an error that lasts, and not for a poster that shifts about', async () => {
  const shifts = [0.6, -0.5, 0.9, -0.8, 0.3];
  const seeing = (shiftIn) => (wall, poster, at, index) => ({
    features: at
      ? poster.map(({ point: [x, y, z], look }) => ({ point: [x, y + shiftIn(index), z], look }))
      : [...wall, ...poster],
  });
  expect(
    await accused(
      seeing((index) => shifts[index]),
      true,
    ),
  ).toEqual([]);
  expect(
    await accused(
      seeing(() => 0.6),
      true,
    ),
  ).toEqual(EVERY_FRAME);
});

it.each([
  ['turned by 1°', pose([1, 0, 0])],
  ['turned by 20°', pose([-12, 0, 16])],
  ['moved by 30 cm', pose([0, 0, 0], [0, -0.2, 0.22])],
])('does not let it clear a camera that is %s', async (_, error) => {
  const knocked = (wall, poster, at, index) => ({
    features: [...wall, ...poster],
    error: at && index >= 3 ? error : undefined,
  });
  expect(await accused(knocked, true)).toEqual([3, 4]);
});

it('does not take a loose camera for twins where the map does not see the place', async () => {
  const loose = (wall, poster, at, index) => ({
    features: poster,
    error: at ? pose([[1, -2, 3, -1, 2][index], 0, 0]) : undefined,
  });
  expect(await accused(loose, true)).toEqual(EVERY_FRAME);
});
