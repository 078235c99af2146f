import { addScaled, cross, distance, dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';

/** Red, green and blue, from 0 to 1. */
export type Colour = Vec3;

/** Contrasts are shares of the colour. */
export interface Material {
  colour: Colour;
  /** The contrast of each octave of noise. Stains need some. */
  grain?: number;
  stains?: number;
  /** Bricks or paving, or the cells of random glyphs. Sizes are metres. */
  pattern?: { kind: 'masonry' | 'lettering'; width: number; height: number; contrast: number; joints?: number };
}

/** Flat, convex and counter-clockwise from the side that shows. The texture's first axis is the first edge. */
export type Quad = readonly [Vec3, Vec3, Vec3, Vec3];

/** A world in metres, with z up. Treat it as immutable. */
export interface Scene {
  /** `FACE_FLOATS` numbers a face, as `kernels/render/faces.ts` reads them. */
  faces: Float32Array;
  /** Corners and spots that a map may hold: x, y, z. */
  corners: Float64Array;
  /** Edges that a map may hold: x, y, z of both ends. */
  edges: Float64Array;
  /** What shines at night. */
  lamps?: readonly Vec3[];
}

export const FACE_FLOATS = 32;
export const NORMAL = 12;
const STAINS = 15;
const PATTERN_CODES = { masonry: 1, lettering: 2 };
/** A longer edge is offered to the maps in pieces, as a line detector would break it. */
const LONGEST_EDGE = 5;
const SHORTEST_EDGE = 0.3;

/** How far a point lies in front of a face's plane. */
export function heightAbove({ faces }: Scene, face: number, x: number, y: number, z: number): number {
  const at = face * FACE_FLOATS;
  const normal = at + NORMAL;
  return (
    faces[normal] * (x - faces[at]) + faces[normal + 1] * (y - faces[at + 4]) + faces[normal + 2] * (z - faces[at + 8])
  );
}

/** Only glass has stains that are lighter than itself: its reflections. */
export const isGlass = ({ faces }: Scene, face: number): boolean => faces[face * FACE_FLOATS + STAINS] < 0;

const keyOf = (point: Vec3): string =>
  `${Math.round(point[0] * 50)},${Math.round(point[1] * 50)},${Math.round(point[2] * 50)}`;

/** Collects a scene. Each face gets a texture of its own, from `seed` and its place in the order. */
export class Mesh {
  readonly lamps: Vec3[] = [];
  private faceCount = 0;
  private isOmitting = false;
  private readonly faces: number[] = [];
  private readonly corners = new Map<string, Vec3>();
  private readonly edges = new Map<string, number[]>();

  constructor(private readonly seed: number) {}

  /** Runs `add`. What is gone still takes its places in the order, so that all else looks as it would with it. */
  addUnless(isGone: boolean, add: () => void): void {
    this.isOmitting = isGone;
    add();
    this.isOmitting = false;
  }

  addFace(quad: Quad, { colour, grain = 0, stains = 0, pattern }: Material): void {
    const [a, b, c, d] = quad;
    const normal = normalize(cross(subtract(c, a), subtract(d, b)));
    const along = normalize(subtract(b, a));
    const textureSeed = (this.seed + this.faceCount++) % 2 ** 24;
    if (this.isOmitting) return;
    this.faces.push(a[0], b[0], c[0], d[0], a[1], b[1], c[1], d[1], a[2], b[2], c[2], d[2], ...normal, stains);
    this.faces.push(...along, pattern ? PATTERN_CODES[pattern.kind] : 0, ...cross(normal, along), textureSeed);
    this.faces.push(...colour, grain, pattern?.width ?? 1, pattern?.height ?? 1);
    this.faces.push(pattern?.contrast ?? 0, pattern?.joints ?? 0);
  }

  /** A face whose corners and edges a map may hold. */
  addOutlinedFace(quad: Quad, material: Material): void {
    this.addFace(quad, material);
    quad.forEach((corner, i) => {
      this.addCorner(corner);
      this.addEdge(corner, quad[(i + 1) % 4]);
    });
  }

  addCorner(point: Vec3): void {
    if (!this.isOmitting) this.corners.set(keyOf(point), point);
  }

  addEdge(start: Vec3, end: Vec3): void {
    const length = distance(start, end);
    if (length < SHORTEST_EDGE || this.isOmitting) return;
    const pieces = Math.ceil(length / LONGEST_EDGE);
    const at = (piece: number): Vec3 => addScaled(start, subtract(end, start), piece / pieces);
    for (let piece = 0; piece < pieces; piece++)
      this.edges.set(keyOf(at(piece + 0.5)), [...at(piece), ...at(piece + 1)]);
  }

  /** The solid between two quads with matching corners. Its sides must be flat. */
  addSolid(base: Quad, top: Quad, material: Material, isOutlined = true): void {
    const isUpright = dot(cross(subtract(base[1], base[0]), subtract(base[3], base[0])), subtract(top[0], base[0])) > 0;
    const [low, high] = isUpright ? [base, top] : [top, base];
    const sides = low.map((_, i): Quad => [low[i], low[(i + 1) % 4], high[(i + 1) % 4], high[i]]);
    for (const quad of [reversed(low), high, ...sides]) {
      if (isOutlined) this.addOutlinedFace(quad, material);
      else this.addFace(quad, material);
    }
  }

  toScene(): Scene {
    return {
      faces: new Float32Array(this.faces),
      corners: new Float64Array([...this.corners.values()].flat()),
      edges: new Float64Array([...this.edges.values()].flat()),
      lamps: this.lamps,
    };
  }
}

/** The same quad, seen from its other side. */
export const reversed = ([a, b, c, d]: Quad): Quad => [b, a, d, c];
