import { CAMERA_MODELS } from '../../src/geometry/camera/camera-models.js';
import { stepPose } from '../../src/geometry/pose.js';
import { radians } from '../../src/geometry/rotation.js';

/** The rig with these changes, such as `{ left: { rotation: { y: 2 } } }`, in degrees, metres and pixels. */
export function altered(rig, changes) {
  const cameras = rig.cameras.map((camera) => {
    if (!changes[camera.name]) return camera;
    const { rotation = {}, position = {}, focal, centre, distortion } = changes[camera.name];
    const along = (values) => ['x', 'y', 'z'].map((axis) => values[axis] ?? 0);
    const lens = { ...focal, ...centre, ...distortion };
    return {
      ...camera,
      params: camera.params.map((value, at) => value + (lens[CAMERA_MODELS[camera.model].paramNames[at]] ?? 0)),
      rigFromCamera: stepPose(camera.rigFromCamera, [...along(position), ...along(rotation).map(radians)]),
    };
  });
  return { ...rig, cameras };
}
