import type { Random } from '../../numeric/random.js';
import { scale, type Vec3 } from '../../geometry/vector.js';
import { addBuilding } from './buildings.js';
import { reversed, type Material, type Mesh, type Quad } from './mesh.js';
import { lineBeside, pointOnLeg, stripAlong, type Leg } from './route.js';
import { COAT, Wall } from './wall.js';

const HALF_WIDTH = 3.2;
const HEIGHT = 3.9;
const FLOOR = 0.01;
const [SKIRTING, FRIEZE] = [0.55, 3.3];

const concrete = (shade: number): Material => ({ colour: scale([1, 0.99, 0.96], shade), grain: 0.002 });

/** Paint whose long sides, the first and the third, a map may hold. */
function addStripe(mesh: Mesh, quad: Quad, shade: number): void {
  mesh.addFace(quad, concrete(shade));
  mesh.addEdge(quad[0], quad[1]);
  mesh.addEdge(quad[2], quad[3]);
}

/** A plugged tie hole: too faint for most corner detectors, yet a real spot for a map's point. */
function addFaintSpot(wall: Wall, x: number, y: number): void {
  const at = (dx: number, dy: number): Vec3 => wall.at(x + dx, y + dy, COAT / 2);
  wall.mesh.addFace([at(-0.04, 0), at(0, -0.04), at(0.04, 0), at(0, 0.04)], concrete(0.63));
  wall.mesh.addCorner(at(0, 0));
}

function addSide(wall: Wall, random: Random): void {
  const { mesh, length } = wall;
  mesh.addOutlinedFace(wall.rectangle([0, length], [FLOOR, HEIGHT]), concrete(0.68));
  addStripe(mesh, wall.rectangle([0, length], [FLOOR, SKIRTING], 2 * COAT), 0.54);
  addStripe(mesh, wall.rectangle([0, length], [FRIEZE, FRIEZE + 0.25], 2 * COAT), 0.54);
  // Upright and leaning stripes take turns, and end under the bands of their own shade.
  for (let x = random.uniform(0.4, 1), isUpright = random.chance(0.5); ; isUpright = !isUpright) {
    const [width, run] = [random.uniform(0.25, 0.6), isUpright ? 0 : random.uniform(1, 2.2)];
    if (x + width + run > length - 0.2) break;
    const [foot, head] = random.chance(0.5) ? [x, x + run] : [x + run, x];
    const [low, high] = [(at: number) => wall.at(at, SKIRTING, COAT), (at: number) => wall.at(at, FRIEZE, COAT)];
    const stripe: Quad = [high(head), low(foot), low(foot + width), high(head + width)];
    addStripe(mesh, stripe, 0.54);
    stripe.forEach((corner) => mesh.addCorner(corner));
    const gap = random.uniform(0.8, 1.7);
    x += width + run + gap;
    if (x < length) for (const y of [1.2, 2.4]) addFaintSpot(wall, x - gap / 2, y + random.uniform(-0.4, 0.4));
  }
}

/** One leg of a covered passage of smooth concrete: long edges in several directions, and next to no texture. */
export function addPassage(mesh: Mesh, leg: Leg, random: Random): void {
  const [[leftStart, leftEnd], [rightStart, rightEnd]] = [lineBeside(leg, HALF_WIDTH), lineBeside(leg, -HALF_WIDTH)];
  addSide(new Wall(mesh, leftStart, leftEnd), random);
  addSide(new Wall(mesh, rightEnd, rightStart), random);
  mesh.addFace(stripAlong(leg, -HALF_WIDTH, HALF_WIDTH, FLOOR), concrete(0.36));
  mesh.addFace(reversed(stripAlong(leg, -HALF_WIDTH, HALF_WIDTH, HEIGHT)), concrete(0.72));
  for (const side of [-1, 1]) {
    addStripe(mesh, stripAlong(leg, 1.7 * side, 1.95 * side, FLOOR + COAT), 0.47);
    addStripe(mesh, reversed(stripAlong(leg, 1.1 * side, 1.4 * side, HEIGHT - COAT)), 0.92);
  }
  mesh.lamps.push(pointOnLeg(leg, (leg.from + leg.to) / 2, 0, HEIGHT - 0.5));
  for (let at = leg.from + 2.2; at < leg.to - 2; at += random.uniform(3, 5)) {
    const corner = (along: number, side: number): Vec3 => pointOnLeg(leg, along, side * HALF_WIDTH, HEIGHT - 2 * COAT);
    addStripe(mesh, [corner(at, -1), corner(at, 1), corner(at + 0.4, 1), corner(at + 0.4, -1)], 0.56);
  }
}

/** The front that closes a street, with the passage's mouth in its middle. */
export function addPortal(front: Wall, random: Random): void {
  const [left, right] = [front.length / 2 - HALF_WIDTH, front.length / 2 + HALF_WIDTH];
  const depth = 0.3;
  addBuilding(front.part([0, left], depth), random, { depth });
  addBuilding(front.part([left, right], depth), random, { depth, base: HEIGHT });
  addBuilding(front.part([right, front.length], depth), random, { depth });
}
