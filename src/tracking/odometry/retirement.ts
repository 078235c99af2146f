/**
 * What a keyframe leaves behind once mapping has moved on. Its weakest landmarks are culled, and its views keep only the
 * features that show a landmark. All of its features stay in the spill, from which it can be woken.
 */

import { DESCRIPTOR_WORDS } from '../../features/types.js';
import { PackedPlanes } from '../../geometry/interpretation-plane.js';
import type { Rig } from '../../geometry/rig.js';
import {
  imagesOf,
  keepObservations,
  KINDS,
  landmarksOf,
  makeView,
  type Keyframe,
  type KeyframeObservation,
  type KeyView,
  type Kind,
  type Landmark,
} from './keyframe.js';
import { ODOMETRY } from './options.js';

const { retirement: OPTIONS } = ODOMETRY;

/** Drops the least observed of a keyframe's landmarks, while every image that shows them keeps enough. */
function cull(keyframe: Keyframe, tracked: readonly Keyframe[], isThinning: boolean): void {
  const landmarks = landmarksOf([keyframe]);
  for (const kind of KINDS) {
    const counts = new Map<KeyView, number>();
    const viewOf = ({ frame, camera }: KeyframeObservation): KeyView => frame.views[camera]!;
    const countIn = (view: KeyView): number => {
      if (!counts.has(view)) counts.set(view, (view[kind] as unknown[]).filter(Boolean).length);
      return counts.get(view)!;
    };
    const finished = (landmarks[kind] as Landmark[]).filter(
      ({ observations }) => !observations.some(({ frame }) => tracked.includes(frame)),
    );
    for (const landmark of finished.sort((a, b) => a.observations.length - b.observations.length)) {
      const views = landmark.observations.map(viewOf);
      // Any two planes meet in a line, so one that no third view has confirmed by now is no evidence.
      const isUnconfirmed = kind === 'lines' && views.length < 3;
      const isSpare = isThinning && views.every((view) => countIn(view) > OPTIONS.keptInImage[kind]);
      if (isUnconfirmed || isSpare) {
        for (const view of views) counts.set(view, countIn(view) - 1);
        keepObservations(landmark, () => false);
      }
      // An array that has grown has room for many more, and its copy has none.
      landmark.observations = landmark.observations.slice();
    }
  }
}

/** Puts `view` in place of a camera's, with each landmark moved to the row that `rowOf` gives. */
function replaceView(
  keyframe: Keyframe,
  camera: number,
  view: KeyView,
  rowOf: (kind: Kind, row: number) => number,
): void {
  for (const kind of KINDS) {
    for (const landmark of new Set<Landmark | undefined>(keyframe.views[camera]![kind])) {
      for (const observation of landmark?.observations ?? []) {
        if (observation.frame !== keyframe || observation.camera !== camera) continue;
        observation.feature = rowOf(kind, observation.feature);
        (view[kind] as Landmark[])[observation.feature] = landmark!;
      }
    }
  }
  keyframe.views[camera] = view;
}

function rowsOf<Packed extends Float32Array | Int32Array>(packed: Packed, width: number, rows: Uint32Array): Packed {
  const picked = packed.slice(0, width * rows.length) as Packed;
  for (let row = 0; row < rows.length; row++)
    for (let k = 0; k < width; k++) picked[width * row + k] = packed[width * rows[row] + k];
  return picked;
}

function takenRows(slots: readonly (Landmark | undefined)[]): Uint32Array {
  const rows: number[] = [];
  for (let row = 0; row < slots.length; row++) if (slots[row]) rows.push(row);
  return new Uint32Array(rows);
}

/** The row of a view that holds a feature. In a compact view, the feature must be among those kept. */
export function rowOfFeature({ features }: KeyView, kind: Kind, feature: number): number {
  if (!features) return feature;
  let [low, high] = [0, features[kind].length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (features[kind][middle] < feature) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Keeps only the features that show a landmark, in their order, so that nothing but memory changes. */
export function compact(keyframe: Keyframe): void {
  keyframe.views.forEach((view, camera) => {
    if (!view || view.features) return;
    const [points, lines] = KINDS.map((kind) => takenRows(view[kind]));
    const { keypoints, segments } = view;
    const kept: KeyView = {
      file: view.file,
      keypoints: {
        count: points.length,
        pixels: rowsOf(keypoints.pixels, 2, points),
        scales: rowsOf(keypoints.scales, 1, points),
        descriptors: rowsOf(keypoints.descriptors, DESCRIPTOR_WORDS, points),
      },
      segments: {
        count: lines.length,
        ends: rowsOf(segments.ends, 4, lines),
        descriptors: rowsOf(segments.descriptors, DESCRIPTOR_WORDS, lines),
      },
      rays: rowsOf(view.rays, 3, points),
      rayNoises: rowsOf(view.rayNoises, 1, points),
      planes: new PackedPlanes(Array.from(lines, (at) => view.planes.at(at)!)),
      planeNoise: view.planeNoise,
      points: new Array<undefined>(points.length).fill(undefined),
      lines: new Array<undefined>(lines.length).fill(undefined),
      features: { points, lines },
    };
    replaceView(keyframe, camera, kept, (kind, feature) => rowOfFeature(kept, kind, feature));
  });
}

const isCompact = ({ views }: Keyframe): boolean => views.some((view) => view?.features);

/** Gives a compact keyframe all of its features again, so that it can take new observations. */
export function wake(rig: Rig, keyframe: Keyframe): void {
  if (!isCompact(keyframe)) return;
  for (const image of imagesOf(rig, keyframe)) {
    const { file, features } = keyframe.views[image.camera]!;
    replaceView(keyframe, image.camera, makeView(rig, image, file), (kind, row) => features![kind][row]);
  }
}

/** Gives a keyframe another motion or pose, and its features the rays that go with that and with `rig`. */
export function retime(
  rig: Rig,
  keyframe: Keyframe,
  { motion, worldFromRig }: Pick<Keyframe, 'motion' | 'worldFromRig'>,
): void {
  Object.assign(keyframe, { motion, worldFromRig });
  if (!rig.cameras.some(({ readout }) => readout)) return;
  const wasCompact = isCompact(keyframe);
  compact(keyframe);
  wake(rig, keyframe);
  if (wasCompact) compact(keyframe);
}

/** Does work that needs all of a keyframe's features, and leaves it as compact as it was. */
export function whileAwake<Result>(rig: Rig, keyframe: Keyframe, work: () => Result): Result {
  const wasCompact = isCompact(keyframe);
  wake(rig, keyframe);
  const result = work();
  if (wasCompact) compact(keyframe);
  return result;
}

/** The landmarks that the `tracked` keyframes see are spared. The run has made `keyframeCount` so far. */
export function retire(keyframe: Keyframe, tracked: readonly Keyframe[], keyframeCount: number): void {
  cull(keyframe, tracked, keyframeCount * keyframe.views.length > OPTIONS.wholeImages);
  compact(keyframe);
}
