import { mixSeeds, Random } from '../../numeric/random.js';
import { addTerrace } from './buildings.js';
import { addNewcomers, GONE_SHARE } from './changes.js';
import { addFurniture } from './furniture.js';
import { ASPHALT, IRON, KERB, PAVING, ROAD_PAINT } from './materials.js';
import { Mesh, type Material, type Scene } from './mesh.js';
import { addPassage, addPortal } from './passage.js';
import { isClosed, lineBeside, planLoop, planRoute, pointOnLeg, stripAlong, type Leg } from './route.js';
import { around, COAT, Wall, type Span } from './wall.js';

/** Offsets from the centre line, in metres. */
const KERB_LINE = 4.2;
const BUILDING_LINE = 7;
const KERB_HEIGHT = 0.13;

export interface Street extends Scene {
  route: Leg[];
}

/** A wall beside a leg, facing its centre line. */
function wallBeside(mesh: Mesh, leg: Leg, left: number): Wall {
  const [start, end] = lineBeside(leg, left);
  return left > 0 ? new Wall(mesh, start, end) : new Wall(mesh, end, start);
}

function addRoadMarks(mesh: Mesh, leg: Leg, random: Random): void {
  const mark = ([from, to]: Span, [right, left]: Span, lift: number, material: Material): void => {
    const at = (along: number, across: number): ReturnType<typeof pointOnLeg> => pointOnLeg(leg, along, across, lift);
    mesh.addOutlinedFace([at(from, right), at(to, right), at(to, left), at(from, left)], material);
  };
  const crossing = leg.to - 9;
  for (let stripe = -3; stripe <= 3; stripe++)
    mark(around(crossing, 2.6), around(1.05 * stripe, 0.5), COAT, ROAD_PAINT);
  for (let at = leg.from + 4; at < crossing - 5; at += 5) {
    mark([at, at + 2.2], around(0, 0.14), COAT, ROAD_PAINT);
    const cover = { ...PAVING, colour: IRON.colour };
    if (random.chance(0.4)) mark(around(at + 3.5, 0.7), around(random.uniform(-3, 3), 0.7), COAT, cover);
  }
}

function addOpenStreet(mesh: Mesh, leg: Leg, random: Random, isGone: () => boolean): void {
  addRoadMarks(mesh, leg, random);
  for (const side of [-1, 1]) {
    const kerb = wallBeside(mesh, leg, side * KERB_LINE);
    const [edge, behindKerb] = [side * KERB_LINE, side * (KERB_LINE + 0.22)];
    kerb.panel([0, kerb.length], [0, KERB_HEIGHT], 0, KERB);
    mesh.addOutlinedFace(stripAlong(leg, edge, behindKerb, KERB_HEIGHT), KERB);
    mesh.addFace(stripAlong(leg, behindKerb, side * (BUILDING_LINE + 2), KERB_HEIGHT), PAVING);
    addTerrace(wallBeside(mesh, leg, side * BUILDING_LINE), random);
    addFurniture(kerb, random, isGone);
  }
}

function addGround(mesh: Mesh, route: Leg[]): void {
  const reach = route[route.length - 1].to + 100;
  const [x, y] = route[route.length >> 1].start;
  mesh.addFace(
    [
      [x - reach, y - reach, 0],
      [x + reach, y - reach, 0],
      [x + reach, y + reach, 0],
      [x - reach, y + reach, 0],
    ],
    ASPHALT,
  );
}

/** The seed's street, long enough for a walk of `metres`; or with `loop`, a closed one of that length. `isChanged` gives it on another day. */
export function buildStreet(seed: number, metres?: number, loop?: number, isChanged = false): Street {
  const route = loop === undefined ? planRoute(seed, metres) : planLoop(seed, loop);
  const mesh = new Mesh(mixSeeds(seed, 2));
  const changes = new Random(mixSeeds(seed, 9));
  addGround(mesh, route);
  route.forEach((leg, index) => {
    const random = new Random(mixSeeds(seed, 3, index));
    if (leg.isPassage) return addPassage(mesh, leg, random);
    addOpenStreet(mesh, leg, random, () => isChanged && changes.chance(GONE_SHARE));
    if (isClosed(route)) return;
    const ends = [
      { at: leg.from, left: -BUILDING_LINE, neighbour: route[index - 1] as Leg | undefined },
      { at: leg.to, left: BUILDING_LINE, neighbour: route[index + 1] as Leg | undefined },
    ];
    for (const { at, left, neighbour } of ends) {
      const front = new Wall(mesh, pointOnLeg(leg, at, left), pointOnLeg(leg, at, -left));
      if (!neighbour) addTerrace(front, random);
      else if (neighbour.isPassage) addPortal(front, random);
    }
  });
  for (const leg of isChanged ? route.filter(({ isPassage }) => !isPassage) : [])
    for (const side of [-1, 1]) addNewcomers(wallBeside(mesh, leg, side * KERB_LINE), leg, side, changes);
  return { ...mesh.toScene(), route };
}
