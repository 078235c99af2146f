import type { FeatureRequest } from '../../features/extract.js';
import { lensOf, type Camera, type ImageSize } from '../../geometry/camera/camera.js';
import type { Settings } from '../options/settings.js';

/** Unless the settings say otherwise: one feature for so many pixels, within these bounds. */
const KEYPOINTS = { pixels: 400, fewest: 1000, most: 2000 };
const SEGMENTS = { pixels: 1500, fewest: 300, most: 1000 };
/** A map's stored segments are snapped to detections, so these must be plentiful. */
const MAP_SEGMENTS = 3000;

const countFor = ({ width, height }: ImageSize, { pixels, fewest, most }: typeof KEYPOINTS): number =>
  Math.min(most, Math.max(fewest, Math.round((width * height) / pixels)));

/** A segment's descriptor bears about this change of scale. Any more is made up for. */
const BAND_TOLERANCE = 1.3;

/** Segments have no pyramid, so a frame's are described at the scale at which the map's lenses saw theirs. */
export function bandScaleFor(camera: Camera, mapFocal: number | undefined): number | undefined {
  const ratio = lensOf(camera).focal / (mapFocal ?? NaN);
  return Math.abs(Math.log(ratio)) > Math.log(BAND_TOLERANCE) ? ratio : undefined;
}

export function frameRequest({ use, features }: Settings, size: ImageSize): FeatureRequest {
  return {
    detector: features.detector,
    maxKeypoints: use === 'lines' ? 0 : (features.maxKeypoints ?? countFor(size, KEYPOINTS)),
    maxSegments: use === 'points' ? 0 : (features.maxSegments ?? countFor(size, SEGMENTS)),
  };
}

/** The settings with which frames give the features of a map's images. Keypoints pair the images, even for a map of lines. */
export function mappingSettings({ use, features, ...settings }: Settings): Settings {
  return {
    ...settings,
    associate: 'pixels',
    use: use === 'points' ? use : 'both',
    features: {
      ...features,
      maxKeypoints: features.maxMapKeypoints,
      maxSegments: Math.max(SEGMENTS.most, features.maxSegments ?? 0),
    },
  };
}

/** For an image of the map's files, which may store points, and lines that this image may show. */
export function mapRequest(
  settings: Settings,
  size: ImageSize,
  stored: { hasPoints: boolean; hasLines: boolean; mayShowLines: boolean },
): FeatureRequest {
  const { detector, maxKeypoints, maxSegments } = frameRequest(mappingSettings(settings), size);
  const forStoredLines = stored.mayShowLines ? Math.max(MAP_SEGMENTS, maxSegments) : 0;
  return {
    detector,
    maxKeypoints: settings.use === 'lines' && stored.hasPoints ? 0 : maxKeypoints,
    maxSegments: stored.hasLines ? forStoredLines : maxSegments,
  };
}
