/** What exports take from a run's posed images: the colours of its points, and the images themselves where they are no files. */
import { basename } from 'node:path';
import type { Rig, RigCamera } from '../geometry/rig.js';
import { vec2At, vec3At, type Vec2, type Vec3 } from '../geometry/vector.js';
import type { Spill } from '../io/spill.js';
import { GREY, type FrameDetail, type MapOutline } from '../results/frame-detail.js';
import type { NamedFile } from './earlier-files.js';

/** In the output folder. */
export const IMAGES_FOLDER = 'images';

/** The name, within `IMAGES_FOLDER`, of an image that is no file of its own. */
export const unpackedName = ({ name }: Pick<RigCamera, 'name'>, path: string): string => `${name}/${basename(path)}`;

export interface OpenImage {
  colourAt(pixel: Vec2): Vec3;
  /** As a file of its name. */
  encode(): Promise<Uint8Array>;
}

/** Undefined for an image that cannot be decoded. */
export type ImageOpener = (
  path: string,
  camera: RigCamera,
  done: number,
  total: number,
) => Promise<OpenImage | undefined>;

export class PosedImages {
  /** Each with the pixels of the points that it was the first to show, whose numbers run on from image to image. */
  private readonly images: { path: string; camera: RigCamera; pixels: Float32Array }[] = [];
  private readonly numbers = new Map<string, number>();
  private colours = new Uint8Array();
  private readonly unpacked = new Map<string, () => Uint8Array>();

  constructor(
    private readonly rig: Rig,
    private readonly spill: Spill,
    private readonly unpacks: boolean,
  ) {}

  addFrame({ images, matches, inliers }: FrameDetail): void {
    if (inliers === null) return;
    images.forEach((path, camera) => {
      if (path === undefined) return;
      const pixels: number[] = [];
      matches.points.forEach((match, at) => {
        if (match.camera !== camera || !inliers.points[at] || this.numbers.has(match.point.join())) return;
        this.numbers.set(match.point.join(), this.numbers.size);
        pixels.push(...match.pixel);
      });
      this.images.push({ path, camera: this.rig.cameras[camera], pixels: Float32Array.from(pixels) });
    });
  }

  /** Call once, after the last frame. */
  async read(open: ImageOpener): Promise<void> {
    const wanted = this.images.filter(({ pixels }) => this.unpacks || pixels.length > 0);
    this.colours = new Uint8Array(3 * this.numbers.size).fill(GREY);
    let first = 0;
    for (const [done, { path, camera, pixels }] of wanted.entries()) {
      const image = await open(path, camera, done, wanted.length);
      for (let at = 0; image && at < pixels.length / 2; at++)
        this.colours.set(image.colourAt(vec2At(pixels, at)), 3 * (first + at));
      first += pixels.length / 2;
      if (this.unpacks && image) this.unpacked.set(unpackedName(camera, path), this.spill.put(await image.encode()));
    }
  }

  /** Of a point in the map's units. Grey where no image showed it. */
  colourOf(position: Vec3): Vec3 {
    const number = this.numbers.get(position.join()) ?? Infinity;
    return 3 * number < this.colours.length ? vec3At(this.colours, number) : [GREY, GREY, GREY];
  }

  /** A point that has a colour of its own keeps it. */
  coloured(outline: MapOutline): MapOutline {
    const colours = outline.colours?.slice() ?? new Uint8Array(outline.points.length).fill(GREY);
    for (let at = 0; at < colours.length / 3; at++)
      if (vec3At(colours, at).every((value) => value === GREY))
        colours.set(this.colourOf(vec3At(outline.points, at)), 3 * at);
    return { ...outline, colours };
  }

  files(): NamedFile[] {
    return Array.from(this.unpacked, ([name, read]) => ({
      name: `${IMAGES_FOLDER}/${name}`,
      contents: (function* () {
        yield read();
      })(),
    }));
  }
}
