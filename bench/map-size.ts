import { extractFeatures } from '../dist/features/extract.js';
import type { Pose } from '../dist/geometry/pose.js';
import { scaleRig } from '../dist/geometry/rig.js';
import { median } from '../dist/numeric/statistics.js';
import { decodeImage } from '../dist/ingest/images/image.js';
import { readPreparedMap } from '../dist/map/file/prepared-map.js';
import { frameRequest } from '../dist/pipeline/sources/feature-request.js';
import { settingsSchema } from '../dist/pipeline/options/settings.js';
import { isPosed } from '../dist/results/trajectory.js';
import type { FrameEstimate } from '../dist/tracking/frame.js';
import { bestEstimate, isSamePlace } from '../dist/tracking/localization/estimates.js';
import { MapLocator } from '../dist/tracking/localization/map-locator.js';
import { observeImage, type ObservedImage } from '../dist/tracking/association/observed-image.js';
import { imagesOf, type Dataset } from './dataset.js';
import { enlargeMap } from './map-copies.js';
import { formatRatio, formatSeconds, medianSeconds, middleItems, printTable } from './measure.js';

const FACTOR = 10;

interface Sample {
  images: ObservedImage[];
  /** From a run of the command; it stands in for the prediction. */
  pose: Pose;
}

const TASKS: Record<string, (locator: MapLocator, sample: Sample) => FrameEstimate> = {
  'tracked frame': (locator, { images, pose }) => locator.follow(images, pose, {}),
  relocalization: (locator, { images }) => bestEstimate(locator.relocalize(images, {})),
};

async function sampleFrames(dataset: Dataset, imageCount: number): Promise<{ samples: Sample[]; scale: number }> {
  const { cameras } = dataset.rig;
  const settings = settingsSchema.parse({});
  const { trajectory } = dataset.run();
  const samples: Sample[] = [];
  for (const frame of middleItems(trajectory.frames.filter(isPosed), Math.ceil(imageCount / cameras.length))) {
    const images: ObservedImage[] = [];
    for (const { path, camera } of imagesOf(dataset.frames.filter(({ name }) => name === frame.name)))
      images.push(
        observeImage(
          await extractFeatures(await decodeImage(path), cameras[camera], frameRequest(settings, cameras[camera])),
          cameras,
          camera,
        ),
      );
    samples.push({ images, pose: frame.worldFromRig });
  }
  if (samples.length === 0) throw new Error(`No frame of ${dataset.name} got a pose, so its times mean nothing.`);
  return { samples, scale: trajectory.metresPerMapUnit };
}

export async function benchMapSize(dataset: Dataset, rounds: number, queries: number): Promise<void> {
  const { samples, scale } = await sampleFrames(dataset, queries);
  const { landmarks } = readPreparedMap(dataset.preparedMap());
  const rig = scaleRig(dataset.rig, 1 / scale);
  const locators = [landmarks, enlargeMap(landmarks, FACTOR)].map((map) => new MapLocator(map, rig));
  const rows = Object.entries(TASKS).map(([name, task]) => {
    const placed = locators.map(
      (locator) =>
        samples.filter((sample) => {
          const estimate = task(locator, sample);
          return estimate.found && isSamePlace(estimate, sample.pose);
        }).length,
    );
    // The two maps take turns, so that a drift in the machine's speed falls on both.
    const times = Array.from({ length: rounds }, () =>
      locators.map((locator) => medianSeconds(() => samples.forEach((sample) => task(locator, sample)), 1)),
    );
    const [small, large] = locators.map((_, index) => median(times.map((round) => round[index])) / samples.length);
    return [
      name,
      formatSeconds(small),
      formatSeconds(large),
      formatRatio(large, small),
      `${placed.join(' and ')} of ${samples.length}`,
    ];
  });
  const size = `${landmarks.views.length} views, ${landmarks.points.coordinates.length / 3} points`;
  printTable(`One frame of ${dataset.name}, in its map (${size}) and in a larger one`, [
    ['', 'the map', `${FACTOR} times the map`, 'ratio', 'rightly placed'],
    ...rows,
  ]);
}
