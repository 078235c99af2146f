// What the maps of a rig's own frames share, whether odometry, a run against a map or the user gave the poses.
import type { ImageFeatures } from '../../features/types.js';
import { cameraIn, type Instant } from '../../geometry/motion.js';
import { compose, type Pose } from '../../geometry/pose.js';
import { cameraAt, type Rig } from '../../geometry/rig.js';
import type { BuiltMap } from '../../map/build/layer-builder.js';
import type { PosedView } from '../../map/build/view-appearance.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import type { RunContext } from '../context.js';
import type { PlannedFrame } from '../sources/frame-plan.js';
import { frameReader } from '../sources/frame-reader.js';
import { withColours } from './point-colours.js';
import { emptyMap, rigView, withBuiltLandmarks } from './stored-form.js';

export interface RigImage extends ImageFeatures {
  path: string;
  /** The index of the rig's camera. */
  mount: number;
  worldFromCamera: Pose;
  /** Of its frame, where the rig's changes or motion matter. */
  instant?: Instant;
}

export interface PosedFrame extends Omit<PlannedFrame, 'views'>, Instant {
  worldFromRig: Pose;
}

/** Each frame's images, with as many features as a map takes. `rig` is in the poses' unit. */
export async function* readPosedFrames(
  context: RunContext,
  rig: Rig,
  frames: readonly PosedFrame[],
): AsyncGenerator<(RigImage & PosedView)[]> {
  const read = frameReader(
    context.forMapping(),
    frames.map((frame) => ({ ...frame, views: [] })),
    false,
  );
  let done = 0;
  for await (const { images, files, name } of read([...frames.keys()])) {
    const { time, offsets, motion } = frames[done];
    const instant = { time, offsets, motion };
    const isPlain = !motion && rig.cameras.every(({ changes }) => !changes);
    yield images.map(({ keypoints, segments, camera: mount }) => {
      const { name: cameraName, rigFromCamera, model, params, width, height, spin } = cameraIn(rig, instant, mount);
      const camera = { model, params, width, height, ...(spin && { spin }) };
      const worldFromCamera = compose(frames[done].worldFromRig, rigFromCamera);
      return {
        name: `${cameraName}/${name}`,
        keypoints,
        segments,
        camera,
        worldFromCamera,
        mount,
        path: files![mount]!,
        ...(!isPlain && { instant }),
      };
    });
    await context.step("reading the map's images", ++done, frames.length);
  }
}

/** The `metric` rig, with its cameras turned as an adjustment in other units has left them. */
export const withRotationsOf = (adjusted: Rig, metric: Rig): Rig => ({
  cameras: metric.cameras.map((camera, at) => {
    const { quaternionWxyz } = adjusted.cameras[at].rigFromCamera;
    return { ...camera, rigFromCamera: { ...camera.rigFromCamera, quaternionWxyz } };
  }),
});

/** The prepared map of `built`, whose last views are `images`. Those before them are `base`'s. `rig` is in metres. */
export async function rigMap(
  context: RunContext,
  rig: Rig,
  built: BuiltMap,
  images: readonly RigImage[],
  notes: readonly string[],
  base?: PreparedMap,
): Promise<Omit<PreparedMap, 'metresPerMapUnit'>> {
  const { reductions, inputs, settings, givenRig, recording } = context;
  const rigOfFiles = reductions.restoreRig(rig);
  const old = base?.sparse ?? emptyMap([]);
  const firstId = 1 + old.views.reduce((last, { id }) => Math.max(last, id), 0);
  const taken = new Set(old.views.map(({ name }) => name));
  const visit = built.views.at(-1)?.visit;
  const views = images.map(({ path, mount, worldFromCamera, instant }, at) => {
    const turn = recording!.turnOf(path);
    const view = {
      ...rigView(
        inputs.images!,
        path,
        cameraAt(rigOfFiles.cameras[mount], instant?.time ?? -Infinity),
        worldFromCamera,
        firstId + at,
      ),
      ...(turn !== 1 && { turn }),
    };
    // Recordings often reuse file names, and other tools need each of a model's to be its own.
    return taken.has(view.name) ? { ...view, name: `visit-${visit}/${view.name}` } : view;
  });
  const stored = images.map((image, at) => {
    const { factor, ...size } = reductions.of(rig.cameras[image.mount]);
    return { ...image, view: old.views.length + at, size, factor };
  });
  const first = base && {
    points: base.landmarks.points.coordinates.length / 3,
    lines: base.landmarks.lines.coordinates.length / 6,
  };
  const firstView = built.views.length - images.length;
  const named = built.views.map((view, at) => (at < firstView ? view : { ...view, name: views[at - firstView].name }));
  const grown = { ...old, views: [...old.views, ...views], notes: [...old.notes, ...notes] };
  const sparse = withBuiltLandmarks(grown, built, stored, first);
  return {
    sparse: await withColours(context, sparse, (view) => images[view - old.views.length]?.path),
    landmarks: { ...built, views: named },
    detector: settings.features.detector,
    rig: { ...rigOfFiles, frames: rig.frames?.imu ? { ...givenRig.frames, imu: rig.frames.imu } : givenRig.frames },
    origin: base?.origin,
    coordinateSystem: base?.coordinateSystem,
  };
}
