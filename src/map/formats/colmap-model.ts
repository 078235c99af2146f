import { CAMERA_MODELS, rangeFault } from '../../geometry/camera/camera-models.js';
import { vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { LIMITS } from '../../io/limits.js';
import { quoted } from '../../io/numbers.js';
import { colmapCamera } from '../observations.js';
import type { ColmapIntrinsics, MapView, PointMap } from '../sparse-map.js';
import { EXPORT_AGAIN, ObservationList, PointList, storedRotation, type Refusal } from './builders.js';

export interface ColmapFiles {
  encoding: 'text' | 'binary';
  cameras: string;
  images: string;
  /** A model of poses alone needs none. */
  points3D?: string;
}

/** Joins the records of a model's three files, and checks that they agree. Add cameras, then points, then images. */
export class ColmapModel {
  private readonly cameras = new Map<number, ColmapIntrinsics>();
  private readonly pointIndices = new Map<number, number>();
  private readonly imageIds = new Set<number>();
  private readonly trackedImageIds = new Set<number>();
  private trackElements = 0;
  private namesPoints = false;
  private readonly views: MapView[] = [];
  private readonly points = new PointList();
  private readonly observations = new ObservationList(2);

  constructor(private readonly files: ColmapFiles) {}

  addCamera(id: number, stored: Omit<ColmapIntrinsics, 'kind' | 'file'>, refuse: Refusal): void {
    if (this.cameras.has(id)) throw refuse(`camera ${id} is listed twice`);
    if (stored.width === 0 || stored.height === 0) throw refuse(`camera ${id} has no image size`);
    const intrinsics: ColmapIntrinsics = { kind: 'colmap', file: this.files.cameras, ...stored };
    const camera = colmapCamera(intrinsics);
    if (camera !== null) {
      const { paramNames } = CAMERA_MODELS[camera.model];
      if (camera.params.length !== paramNames.length) {
        throw refuse(`${camera.model} takes ${paramNames.join(' ')}, but ${camera.params.length} numbers are given`);
      }
      const focalLengths = camera.params.slice(0, paramNames.indexOf('cx'));
      if (focalLengths.some((f) => f <= 0)) throw refuse(`the focal length of camera ${id} is not positive`);
      const fault = rangeFault(camera);
      if (fault) throw refuse(`in camera ${id}, ${fault.problem}`);
    }
    this.cameras.set(id, intrinsics);
  }

  /** `values` is x, y, z, red, green, blue. */
  addPoint(id: number, values: readonly number[], refuse: Refusal): void {
    if (this.pointIndices.has(id)) throw refuse(`point ${id} is listed twice`);
    if (this.pointIndices.size === LIMITS.colmapPoints) {
      throw new InputError({
        file: this.files.points3D!,
        problem: `it has more than ${LIMITS.colmapPoints} points`,
        cure: 'Cut out the area you need with "colmap model_cropper".',
      });
    }
    this.pointIndices.set(id, this.points.add(values));
  }

  addTrackElement(imageId: number): void {
    this.trackedImageIds.add(imageId);
    this.trackElements++;
  }

  /** `pose` is qw, qx, qy, qz, tx, ty, tz. */
  addImage(id: number, pose: readonly number[], cameraId: number, name: string, refuse: Refusal): void {
    const intrinsics = this.cameras.get(cameraId);
    if (intrinsics === undefined) throw refuse(`camera ${cameraId} is not in ${this.files.cameras}`);
    if (this.imageIds.has(id)) throw refuse(`image ${id} is listed twice`);
    this.imageIds.add(id);
    const cameraFromWorld = { quaternionWxyz: storedRotation(pose, refuse), translation: vec3At(pose.slice(4), 0) };
    this.views.push({ name, id, cameraFromWorld, intrinsics });
  }

  /** A keypoint of the image that was added last. */
  addKeypoint(pixel: readonly number[], pointId: number): void {
    this.namesPoints = true;
    if (this.pointIndices.size === 0) return;
    const point = this.pointIndices.get(pointId);
    if (point === undefined) {
      throw this.missing(this.files.points3D!, `point ${pointId}`, `image ${quoted(this.views.at(-1)!.name)}`);
    }
    this.observations.add(this.views.length - 1, point, pixel);
  }

  finish(): PointMap {
    for (const id of this.trackedImageIds) {
      if (!this.imageIds.has(id)) throw this.missing(this.files.images, `image ${id}`, this.files.points3D!);
    }
    const unsupported = [...this.cameras.values()].filter((camera) => colmapCamera(camera) === null);
    const notes = [...new Set(unsupported.map(({ model }) => `The camera model ${quoted(model)} is not supported.`))];
    if (this.trackElements !== this.observations.length) {
      notes.push(
        `The tracks list ${this.trackElements} observations; the images' ${this.observations.length} are used.`,
      );
    }
    if (this.namesPoints && this.pointIndices.size === 0) {
      const state = this.files.points3D ? 'empty' : 'absent';
      notes.push(`Its images refer to points, but points3D is ${state}, so only their poses are used.`);
    }
    const pointObservations = this.observations.groupByView(this.views.length);
    return { views: this.views, ...this.points.finish(), pointObservations, notes };
  }

  private missing(file: string, what: string, user: string): InputError {
    return new InputError({
      file,
      place: what,
      problem: `it is missing, but ${user} refers to it`,
      cure: EXPORT_AGAIN,
    });
  }
}
