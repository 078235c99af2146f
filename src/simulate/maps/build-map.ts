// What VisualSFM and Line3D++ would make of a pass: noisy landmarks, observations and poses, and some wrong matches.
import type { Line3dppLine } from '../../export/line3dpp.js';
import type { NvmImage, NvmPoint } from '../../export/nvm.js';
import { lensOf, type Camera } from '../../geometry/camera/camera.js';
import { compose, invert, transformPoint, type Pose } from '../../geometry/pose.js';
import { quaternionFromRotationVector } from '../../geometry/rotation.js';
import { add, addScaled, distance, scale, subtract, vec3At, type Vec2, type Vec3 } from '../../geometry/vector.js';
import type { Random } from '../../numeric/random.js';
import { pointAtItsRow, type Sweep } from '../render/rolling-shutter.js';
import type { Scene } from '../scene/mesh.js';
import { chooseTracks, type Quota, type TrackEntry } from './choose-tracks.js';
import { pointInMap, poseInMap, type MapFrame } from './map-frame.js';
import { fitNvmLens, line3dppUndistortion, type NvmLens, type Undistort } from './nvm-lens.js';
import type { ImageObservations } from './observations.js';
import { SIMULATED_MAP_OPTIONS } from './options.js';

export interface MappedImage {
  name: string;
  camera: Camera;
  worldFromCamera: Pose;
  sweep?: Sweep;
  observations: ImageObservations;
}

export interface SimulatedMap {
  images: NvmImage[];
  points: NvmPoint[];
  lines: Line3dppLine[];
}

/** Standard deviations, for each axis. */
export const MAP_NOISE = {
  pointPixels: 0.4,
  segmentEndPixels: 0.35,
  /** A landmark's error, as shares of its distance from its nearest view: in every direction, and along that ray. */
  landmarkAcross: 0.00015,
  landmarkAlong: 0.0005,
  poseMetres: 0.0006,
  poseRadians: 0.00005,
  /** The chance that an observation shows another feature of its image. */
  wrongMatches: 0.08,
};

class MapMaker {
  private readonly lenses = new Map<Camera, NvmLens & { undistort: Undistort }>();
  private readonly camerasFromWorld: Pose[];

  constructor(
    private readonly scene: Scene,
    private readonly images: readonly MappedImage[],
    private readonly frame: MapFrame,
    private readonly random: Random,
  ) {
    for (const camera of new Set(images.map((image) => image.camera))) {
      const fit = fitNvmLens(camera);
      this.lenses.set(camera, { ...fit, undistort: line3dppUndistortion(camera, fit) });
    }
    this.camerasFromWorld = images.map(({ worldFromCamera }) => invert(worldFromCamera));
  }

  storedImages(): NvmImage[] {
    return this.images.map(({ name, camera, worldFromCamera }) => {
      const quaternionWxyz = quaternionFromRotationVector(this.jitter(MAP_NOISE.poseRadians));
      const stored = compose(worldFromCamera, { quaternionWxyz, translation: this.jitter(MAP_NOISE.poseMetres) });
      const { focal, r } = this.lenses.get(camera)!;
      return { name, focal, r, worldFromCamera: poseInMap(this.frame, stored) };
    });
  }

  points(quota: Quota): NvmPoint[] {
    const seen = this.images.map(({ observations }) => observations.corners);
    const featureCounts = seen.map(() => 0);
    return chooseTracks(seen, quota, this.random).map(({ landmark, entries }) => ({
      position: this.triangulated(vec3At(this.scene.corners, landmark), entries),
      colour: vec3At(this.images[entries[0].image].observations.colours, entries[0].slot),
      observations: this.withWrongMatches(entries, seen).map(({ image, slot }) => {
        const { camera } = this.images[image];
        const pixel = this.pixelOf(image, vec3At(this.scene.corners, seen[image][slot]));
        const [u, v] = this.detected(pixel, MAP_NOISE.pointPixels);
        return { image, feature: featureCounts[image]++, offset: [u - camera.width / 2, v - camera.height / 2] };
      }),
    }));
  }

  lines(quota: Quota): Line3dppLine[] {
    const seen = this.images.map(({ observations }) => observations.edges);
    const lines = chooseTracks(seen, quota, this.random).map(({ landmark, entries }) => {
      const shares = entries.flatMap((entry) => this.spanOf(entry));
      const end = (share: number): Vec3 => this.triangulated(this.alongEdge(landmark, share), entries);
      return {
        segments: [[end(Math.min(...shares)), end(Math.max(...shares))] as const],
        observations: this.withWrongMatches(entries, seen).flatMap((entry) => this.detectedSegment(entry) ?? []),
      };
    });
    // Line3D++ numbers each image's segments from the longest.
    const segmentCounts = seen.map(() => 0);
    const longestFirst = lines.flatMap(({ observations }) => observations).sort((a, b) => b.length - a.length);
    for (const observation of longestFirst) observation.segment = segmentCounts[observation.image]++;
    return lines;
  }

  private pixelOf(image: number, observed: Vec3): Vec2 {
    const { camera, worldFromCamera, sweep } = this.images[image];
    const lens = lensOf(camera);
    return lens.pixelOf(
      sweep
        ? pointAtItsRow(lens, worldFromCamera, sweep, observed)
        : transformPoint(this.camerasFromWorld[image], observed),
    )!;
  }

  private jitter(deviation: number): Vec3 {
    return scale([this.random.normal(), this.random.normal(), this.random.normal()], deviation);
  }

  private detected([u, v]: Vec2, deviation: number): Vec2 {
    return [u + deviation * this.random.normal(), v + deviation * this.random.normal()];
  }

  private triangulated(point: Vec3, entries: TrackEntry[]): Vec3 {
    const nearest = entries
      .map(({ image }) => this.images[image].worldFromCamera.translation)
      .reduce((a, b) => (distance(a, point) < distance(b, point) ? a : b));
    const deeper = addScaled(point, subtract(point, nearest), MAP_NOISE.landmarkAlong * this.random.normal());
    return pointInMap(this.frame, add(deeper, this.jitter(MAP_NOISE.landmarkAcross * distance(point, nearest))));
  }

  /** Leaves each track enough right matches to have been triangulated. */
  private withWrongMatches(entries: TrackEntry[], seen: Int32Array[]): TrackEntry[] {
    let spare = entries.length - SIMULATED_MAP_OPTIONS.minTrackLength;
    return entries.map((entry) => {
      if (!this.random.chance(MAP_NOISE.wrongMatches) || spare-- <= 0) return entry;
      return { image: entry.image, slot: this.random.below(seen[entry.image].length) };
    });
  }

  private spanOf({ image, slot }: TrackEntry): [number, number] {
    const { spans } = this.images[image].observations;
    return [spans[2 * slot], spans[2 * slot + 1]];
  }

  private alongEdge(edge: number, share: number): Vec3 {
    const [start, end] = [vec3At(this.scene.edges, 2 * edge), vec3At(this.scene.edges, 2 * edge + 1)];
    return addScaled(start, subtract(end, start), share);
  }

  /** Null where a wide lens sees past the edge of what Line3D++ can undistort. */
  private detectedSegment(entry: TrackEntry): (Line3dppLine['observations'][number] & { length: number }) | null {
    const { image, slot } = entry;
    const { camera, observations } = this.images[image];
    const { undistort } = this.lenses.get(camera)!;
    const [from, to] = this.spanOf(entry);
    // A detector stops a little short of an edge's ends.
    const shortfall = (): number => 0.12 * (to - from) * this.random.next() ** 2;
    const [start, end] = [from + shortfall(), to - shortfall()].map((share) => {
      const pixel = this.pixelOf(image, this.alongEdge(observations.edges[slot], share));
      const undistorted = undistort(...pixel);
      return undistorted && this.detected(undistorted, MAP_NOISE.segmentEndPixels);
    });
    if (!start || !end) return null;
    return { image, segment: 0, start, end, length: Math.hypot(end[0] - start[0], end[1] - start[1]) };
  }
}

export function buildMap(
  scene: Scene,
  images: readonly MappedImage[],
  quotas: { points: Quota; lines: Quota },
  frame: MapFrame,
  random: Random,
): SimulatedMap {
  const maker = new MapMaker(scene, images, frame, random);
  return { images: maker.storedImages(), points: maker.points(quotas.points), lines: maker.lines(quotas.lines) };
}
