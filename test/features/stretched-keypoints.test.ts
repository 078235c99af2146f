import { expect, it } from 'vitest';
import { detectKeypoints } from '../../src/features/keypoints/keypoints.js';
import { stretchedKeypoints } from '../../src/features/keypoints/stretched-keypoints.js';
import { greyImage, matchViews, view } from './keypoints-scenes.js';

it('matches a foreshortened wall far better, at the pixels of the image as taken', () => {
  const [front, aslant] = [view(), view({ stretch: 0.55 })];
  const stretching = (image, count) =>
    image === aslant.image
      ? stretchedKeypoints(detectKeypoints, image, [1.7, 1], count)
      : detectKeypoints(image, count);
  const [plain, stretched] = [detectKeypoints, stretching].map((detect) => matchViews(detect, front, aslant));
  expect(stretched.right).toBeGreaterThan(2 * plain.right);
  expect(stretched.bias).toBeLessThan(0.15);
});

it('finds nothing under a mask', () => {
  const { image } = view();
  const mask = { ...greyImage(image.width, image.height, (x) => (x < 160 ? 0 : 255)), name: 'left' };
  const { count, pixels } = stretchedKeypoints(detectKeypoints, image, [1.7, 0.6], 300, mask);
  expect(count).toBeGreaterThan(50);
  expect(Math.min(...pixels.filter((_, at) => at % 2 === 0))).toBeGreaterThanOrEqual(160);
});
