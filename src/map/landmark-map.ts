/**
 * The map, which has two forms:
 *
 * - `SparseMap` (sparse-map.ts): views, points, lines and observations as a mapping tool stored them. formats/ reads
 *   it.
 * - `LandmarkMap` (here): landmarks with covariances and descriptors, which images are matched against. build/ makes
 *   it.
 *
 * file/ stores both as one prepared map. Bulk data is typed arrays, with the observations sorted by view.
 *
 *     const { sparse, landmarks } = readPreparedMap('site.rigmap');
 *     const { descriptors } = observationsIn(landmarks.points, view);
 */
import { DESCRIPTOR_WORDS } from '../features/types.js';
import type { Camera } from '../geometry/camera/camera.js';
import type { Pose } from '../geometry/pose.js';
import type { DescriptorTree } from './descriptor-tree.js';
import type { Observations } from './sparse-map.js';

/** A place from which the map's landmarks were seen. */
export interface LandmarkView {
  name: string;
  camera: Camera;
  worldFromCamera: Pose;
  /** The median distance to what it sees; 0 where it sees nothing. */
  depth: number;
  /** Counts the runs that have grown the map, from 1; absent from the views that it started with. */
  visit?: number;
  /** Of its pose in the map's world, which its landmarks share (uncertainty.ts). Absent where the pose was given. */
  covariance?: number[];
}

export interface Landmarks {
  /** Three numbers for a point; six, its two ends, for a line. */
  coordinates: Float64Array;
  /** A packed `Symmetric3` each, for unit pixel noise. A line's is that of its middle. */
  covariances: Float32Array;
}

/** How landmarks look from one view. */
export interface ViewDescriptors {
  landmarks: Uint32Array;
  descriptors: Int32Array;
  /**
   * For a point, the world length of one pixel of its pyramid level, which predicts its scale from elsewhere.
   * For a line, 1 where the brighter side is on the left from start to end, else -1.
   */
  traits: Float32Array;
}

/** One kind of landmark, with the observations of all views end to end. */
export interface LandmarkLayer extends Landmarks, ViewDescriptors {
  /** View v's observations are those from `viewStart[v]` up to `viewStart[v + 1]`. */
  viewStart: Uint32Array;
  index: DescriptorTree;
}

/** A map that images can be matched against. */
export interface LandmarkMap {
  views: LandmarkView[];
  points: LandmarkLayer;
  lines: LandmarkLayer;
}

export function observationsIn(layer: LandmarkLayer, view: number): ViewDescriptors {
  const [start, end] = [layer.viewStart[view], layer.viewStart[view + 1]];
  return {
    landmarks: layer.landmarks.subarray(start, end),
    descriptors: layer.descriptors.subarray(start * DESCRIPTOR_WORDS, end * DESCRIPTOR_WORDS),
    traits: layer.traits.subarray(start, end),
  };
}

export function viewOfObservation({ viewStart }: LandmarkLayer, observation: number): number {
  let low = 0;
  for (let high = viewStart.length - 1; high - low > 1;) {
    const middle = (low + high) >>> 1;
    if (viewStart[middle] <= observation) low = middle;
    else high = middle;
  }
  return low;
}

/** For each landmark, the first view that observes it. */
export function firstViews(
  { viewStart, landmark }: Pick<Observations, 'viewStart' | 'landmark'>,
  count: number,
): Int32Array {
  const views = new Int32Array(count);
  for (let view = viewStart.length - 2; view >= 0; view--)
    for (let at = viewStart[view]; at < viewStart[view + 1]; at++) views[landmark[at]] = view;
  return views;
}

export const firstViewsIn = ({ viewStart, landmarks, covariances }: LandmarkLayer): Int32Array =>
  firstViews({ viewStart, landmark: landmarks }, covariances.length / 6);
