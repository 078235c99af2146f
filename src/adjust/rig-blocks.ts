import { CAMERA_MODELS } from '../geometry/camera/camera-models.js';
import type { Camera } from '../geometry/camera/camera.js';
import type { Pose } from '../geometry/pose.js';
import { cameraAt, type Rig, type RigCamera } from '../geometry/rig.js';
import { poseBlock, vectorBlock, type Block } from './blocks.js';

type Vector = Block<readonly number[]>;

/** A camera's unknowns, from a time on. */
export interface CameraBlocks {
  from: number;
  /** rigFromCamera, in the rig's own unit. */
  mount: Block<Pose>;
  /** See `pinholeOf`. */
  pinhole: Vector;
  /** See `distortionOf`. */
  distortion: Vector;
  /** `timeShift` and `readout`. It is one block for all of a camera's stretches. The first camera's shift must be held. */
  timing: Vector;
}

const centreAt = ({ model }: Camera): number => CAMERA_MODELS[model].paramNames.indexOf('cx');

/** The logarithm of the focal length, the principal point in pixels, and with two focal lengths half the logarithm of fx / fy. */
export function pinholeOf(camera: Camera): number[] {
  const [{ params }, at] = [camera, centreAt(camera)];
  if (at < 0) return [];
  const [x, y] = [Math.log(params[0]), Math.log(params[at - 1])];
  return [(x + y) / 2, params[at], params[at + 1], ...(at === 2 ? [(x - y) / 2] : [])];
}

/** The first six of the model's terms after the principal point. */
export const distortionOf = (camera: Camera): number[] =>
  centreAt(camera) < 0 ? [] : camera.params.slice(centreAt(camera) + 2, centreAt(camera) + 8);

export const distortionNames = (camera: Camera): string[] =>
  distortionOf(camera).map((_, k) => CAMERA_MODELS[camera.model].paramNames[centreAt(camera) + 2 + k]);

/** The camera's parameters with these values. What has not changed stays exact. */
export function lensParams(
  camera: Camera,
  pinhole: readonly number[],
  distortion: readonly number[],
): readonly number[] {
  const [at, given] = [centreAt(camera), pinholeOf(camera)];
  if (at < 0) return camera.params;
  const [zoom, aspect] = [pinhole[0] - given[0], (pinhole[3] ?? 0) - (given[3] ?? 0)];
  const focals = camera.params.slice(0, at).map((focal, axis) => focal * Math.exp(zoom + (axis ? -aspect : aspect)));
  const params = [...focals, pinhole[1], pinhole[2], ...distortion, ...camera.params.slice(at + 2 + distortion.length)];
  return params.every((x, k) => x === camera.params[k]) ? camera.params : params;
}

/** A rig's calibration as blocks, all held until the caller frees them. */
export class RigBlocks {
  /** By camera: its first values, and then those of each of its changes. */
  readonly cameras: CameraBlocks[][];
  /** The world's units for one of the rig's. It multiplies the mounts' positions, so it may start from 0. */
  readonly scale: Vector;

  constructor(
    readonly start: Rig,
    scale = 1,
  ) {
    this.scale = vectorBlock([scale], false);
    this.cameras = start.cameras.map((camera) => {
      const timing = vectorBlock([camera.timeShift ?? 0, camera.readout ?? 0], false);
      return [-Infinity, ...(camera.changes ?? []).map(({ from }) => from)].map((from) => {
        const then = cameraAt(camera, from);
        return {
          from,
          mount: poseBlock(then.rigFromCamera, false),
          pinhole: vectorBlock(pinholeOf(then), false),
          distortion: vectorBlock(distortionOf(then), false),
          timing,
        };
      });
    });
  }

  at(camera: number, time: number): CameraBlocks {
    return this.cameras[camera].findLast(({ from }) => from <= time)!;
  }

  /** The rig as its blocks now have it, in its own unit. */
  rig(): Rig {
    const cameras = this.start.cameras.map((camera, index): RigCamera => {
      const [{ params, rigFromCamera }, ...changes] = this.cameras[index].map(
        ({ from, mount, pinhole, distortion }) => ({
          from,
          params: lensParams(cameraAt(camera, from), pinhole.value, distortion.value),
          rigFromCamera: mount.value,
        }),
      );
      const [timeShift, readout] = this.cameras[index][0].timing.value;
      return {
        ...camera,
        params,
        rigFromCamera,
        ...(changes.length > 0 && { changes }),
        ...(timeShift !== (camera.timeShift ?? 0) && { timeShift }),
        ...(readout !== (camera.readout ?? 0) && { readout }),
      };
    });
    return { ...this.start, cameras };
  }
}
