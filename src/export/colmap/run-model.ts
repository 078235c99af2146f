import { isAbsolute, relative, sep } from 'node:path';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { compose, invert, scalePose, transformPoint, type Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { scale, vec2At, vec3At, type Vec3 } from '../../geometry/vector.js';
import type { Spill } from '../../io/spill.js';
import type { FrameDetail } from '../../results/frame-detail.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { isPosed } from '../../results/trajectory.js';
import { unpackedName } from '../posed-images.js';
import { storedCamera, storedPixel, storedPose, type TurnOf } from '../stored-pixels.js';
import { asColmapCamera } from './camera.js';
import { LEAST_TRACK_LENGTH, type ColmapImage, type ColmapModel, type ColmapPoint } from './model.js';

/** The inliers that one camera of a posed frame saw. */
interface Observed {
  camera: number;
  /** Its place among that camera's lenses, and its own pose. */
  lens: number;
  rigFromCamera: Pose;
  /** The image's name in the model, if it has a file. */
  file: string | undefined;
  /** u, v each, in the upright image. */
  pixels: Float64Array;
  /** Each one's place among the model's points. */
  points: Uint32Array;
}

interface StoredLens {
  camera: Camera;
  /** The orientation by which its files' pixels were turned upright. */
  turn: number;
}

const unitsPerMapUnit = ({ units, metresPerMapUnit }: ListedTrajectory): number =>
  units === 'metres' ? metresPerMapUnit : 1;

/** A run's images and inlier points. The observations wait in the spill, since a long run has millions. */
export class RunModel {
  private imageCount = 0;
  private readonly observed = new Map<number, () => Observed[]>();
  /** Each camera's lenses and turns. The first has the camera's own id in the model, and any other an id after the rig's. */
  private readonly lenses: StoredLens[][];
  private readonly places = new Map<string, number>();
  /** For each point: x, y, z in the map's units, and how often it was seen. */
  private readonly positions: number[] = [];
  private readonly trackLengths: number[] = [];

  /** `rig` is in metres. Images are named from `imageFolder`, which is then COLMAP's `--image_path`; without it, as unpacked. */
  constructor(
    private readonly rig: Rig,
    private readonly spill: Spill,
    private readonly imageFolder?: string,
    private readonly turnOf: TurnOf = () => 1,
  ) {
    this.lenses = rig.cameras.map(() => []);
  }

  /** A lost frame gives no image, nor does a camera that has neither a file nor a match. */
  addFrame(
    position: number,
    { images, cameras = this.rig.cameras, matches: { points, lines }, inliers }: FrameDetail,
  ): void {
    if (inliers === null) return;
    const observed = this.rig.cameras.flatMap((_, camera): Observed[] => {
      const isOwn = (match: { camera: number }): boolean => match.camera === camera;
      const image = images[camera];
      if (image === undefined && !points.some(isOwn) && !lines.some(isOwn)) return [];
      const own = points.filter((match, at) => isOwn(match) && inliers.points[at]);
      const pixels = new Float64Array(2 * own.length);
      own.forEach(({ pixel }, at) => pixels.set(pixel, 2 * at));
      const places = new Uint32Array(own.map(({ point }) => this.observe(point)));
      const turn = image === undefined ? 1 : this.turnOf(image);
      const [{ params, rigFromCamera }, known] = [cameras[camera], this.lenses[camera]];
      let lens = known.findIndex((each) => each.turn === turn && `${each.camera.params}` === `${params}`);
      if (lens < 0) lens = known.push({ camera: { ...this.rig.cameras[camera], params }, turn }) - 1;
      return [{ camera, lens, rigFromCamera, file: image && this.nameOf(image, camera), pixels, points: places }];
    });
    this.imageCount += observed.length;
    this.observed.set(position, this.spill.put(observed));
  }

  /** In the trajectory's units. */
  modelOf(trajectory: ListedTrajectory, colourOf: (position: Vec3) => Vec3): ColmapModel {
    return {
      cameras: this.modelCameras().map(({ camera, turn }) => storedCamera(asColmapCamera(camera), turn)),
      images: { length: this.imageCount, [Symbol.iterator]: () => this.storedImages(trajectory) },
      points: {
        length: this.trackLengths.filter((length) => length >= LEAST_TRACK_LENGTH).length,
        [Symbol.iterator]: () => this.points(trajectory, colourOf),
      },
    };
  }

  private modelCameras(): StoredLens[] {
    const all = this.lenses.map((own, at) => (own.length > 0 ? own : [{ camera: this.rig.cameras[at], turn: 1 }]));
    return [...all.map(([first]) => first), ...all.flatMap((own) => own.slice(1))];
  }

  private *storedImages(trajectory: ListedTrajectory): Generator<ColmapImage> {
    const cameras = this.modelCameras();
    for (const { lens, ...image } of this.images(trajectory)) {
      const { camera, turn } = lens;
      yield {
        name: image.name,
        cameraId: cameras.indexOf(lens) + 1,
        cameraFromWorld: turn === 1 ? image.cameraFromWorld : invert(storedPose(invert(image.cameraFromWorld), turn)),
        keypoints: image.keypoints.map(({ pixel, pointId }) => ({
          pixel: storedPixel(pixel, camera, turn),
          pointId,
        })),
      };
    }
  }

  /** As the rig's cameras saw them. */
  private *images(trajectory: ListedTrajectory): Generator<Omit<ColmapImage, 'cameraId'> & { lens: StoredLens }> {
    const unitsPerMetre = unitsPerMapUnit(trajectory) / trajectory.metresPerMapUnit;
    let position = 0;
    for (const frame of trajectory.frames) {
      const read = this.observed.get(position++);
      if (!read || !isPosed(frame)) continue;
      for (const { camera, lens, rigFromCamera, file, pixels, points } of read()) {
        const { name } = this.rig.cameras[camera];
        const cameraFromWorld = invert(compose(frame.worldFromRig, scalePose(rigFromCamera, unitsPerMetre)));
        const keypoints = Array.from(points, (point, at) => ({ pixel: vec2At(pixels, at), pointId: point + 1 })).filter(
          ({ pointId }) => this.isKept(pointId - 1),
        );
        yield { name: file ?? `${name}/${frame.name}`, lens: this.lenses[camera][lens], cameraFromWorld, keypoints };
      }
    }
  }

  private *points(trajectory: ListedTrajectory, colourOf: (position: Vec3) => Vec3): Generator<ColmapPoint> {
    const { trackLengths } = this;
    const pointCount = trackLengths.length;
    const positionOf = (point: number): Vec3 => scale(vec3At(this.positions, point), unitsPerMapUnit(trajectory));
    const starts = new Uint32Array(pointCount + 1);
    trackLengths.forEach((length, point) => (starts[point + 1] = starts[point] + 2 * length));
    const [tracks, ends, errors] = [new Uint32Array(starts[pointCount]), starts.slice(), new Float64Array(pointCount)];
    let imageId = 0;
    for (const { lens: stored, cameraFromWorld, keypoints } of this.images(trajectory)) {
      const lens = lensOf(stored.camera);
      imageId++;
      keypoints.forEach(({ pixel, pointId }, keypoint) => {
        const point = pointId - 1;
        const seen = lens.pixelOf(transformPoint(cameraFromWorld, positionOf(point)));
        errors[point] += seen ? Math.hypot(seen[0] - pixel[0], seen[1] - pixel[1]) : NaN;
        tracks[ends[point]++] = imageId;
        tracks[ends[point]++] = keypoint;
      });
    }
    for (let point = 0; point < pointCount; point++) {
      if (!this.isKept(point)) continue;
      const track: ColmapPoint['track'] = [];
      for (let at = starts[point]; at < ends[point]; at += 2)
        track.push({ imageId: tracks[at], keypoint: tracks[at + 1] });
      const colour = colourOf(vec3At(this.positions, point));
      yield { id: point + 1, position: positionOf(point), colour, errorSum: errors[point], track };
    }
  }

  private isKept(point: number): boolean {
    return this.trackLengths[point] >= LEAST_TRACK_LENGTH;
  }

  private nameOf(image: string, camera: number): string {
    const path = this.imageFolder === undefined ? '..' : relative(this.imageFolder, image);
    const parts = path.split(sep);
    return parts[0] === '..' || isAbsolute(path) ? unpackedName(this.rig.cameras[camera], image) : parts.join('/');
  }

  /** Counts an observation, and returns its point's place. */
  private observe(position: Vec3): number {
    const key = position.join();
    let place = this.places.get(key);
    if (place === undefined) {
      this.places.set(key, (place = this.trackLengths.push(0) - 1));
      this.positions.push(...position);
    }
    this.trackLengths[place]++;
    return place;
  }
}
