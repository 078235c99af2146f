/** Matches between pairs of images, joined into tracks of one point each. */
import { vec2At, type Vec2 } from '../../../geometry/vector.js';
import type { Frame } from '../../frame.js';
import type { ImageMatch } from './image-matches.js';
import { imageOf } from './sample-steps.js';

export interface View {
  frame: Frame;
  camera: number;
}

export interface Sighting extends View {
  pixel: Vec2;
  scale: number;
}

export class Tracks {
  /** By image and keypoint. The sightings of one track share its list. */
  private readonly byKeypoint = new Map<object, Map<number, Sighting[]>>();
  private readonly owners = new Map<Sighting, [Map<number, Sighting[]>, number]>();

  /** A match that would put two keypoints of one image in a track is passed over. */
  join(a: View, b: View, { inA, inB }: ImageMatch): void {
    const [kept, ended] = [this.trackAt(a, inA), this.trackAt(b, inB)];
    if (kept.some((p) => ended.some((q) => p.frame === q.frame && p.camera === q.camera))) return;
    for (const sighting of ended) {
      const [tracks, keypoint] = this.owners.get(sighting)!;
      tracks.set(keypoint, kept);
      kept.push(sighting);
    }
  }

  all(): Sighting[][] {
    const tracks = new Set([...this.byKeypoint.values()].flatMap((ofImage) => [...ofImage.values()]));
    return [...tracks].filter(({ length }) => length > 1);
  }

  private trackAt({ frame, camera }: View, keypoint: number): Sighting[] {
    const { keypoints } = imageOf(frame, camera)!;
    const tracks = this.byKeypoint.get(keypoints) ?? new Map<number, Sighting[]>();
    this.byKeypoint.set(keypoints, tracks);
    if (!tracks.has(keypoint)) {
      const sighting = { frame, camera, pixel: vec2At(keypoints.pixels, keypoint), scale: keypoints.scales[keypoint] };
      tracks.set(keypoint, [sighting]);
      this.owners.set(sighting, [tracks, keypoint]);
    }
    return tracks.get(keypoint)!;
  }
}
