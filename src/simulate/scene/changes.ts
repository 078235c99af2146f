/** What stands in the street on another day, and in no map of the first. */
import { scale } from '../../geometry/vector.js';
import type { Random } from '../../numeric/random.js';
import { addParkedVan } from './furniture.js';
import { lettering, paint } from './materials.js';
import type { Mesh } from './mesh.js';
import { pointOnLeg, type Leg } from './route.js';
import { around, Wall } from './wall.js';

/** The share of the first day's trees, signs, bins and vans that are gone. */
export const GONE_SHARE = 0.5;
/** Metres from the centre line: people keep clear of it, where the rig goes. */
const CROWD = { nearest: 1.3, farthest: 6.3, perMetre: 1.2 };

function addPerson(mesh: Mesh, leg: Leg, along: number, left: number, random: Random): void {
  const turn = random.uniform(0, 2 * Math.PI);
  const front = new Wall(
    mesh,
    pointOnLeg(leg, along, left),
    pointOnLeg(leg, along + Math.cos(turn), left + Math.sin(turn)),
  );
  const height = random.uniform(1.55, 1.95);
  const [hip, neck] = [0.48 * height, 0.86 * height];
  const coat = random.chance(0.5) ? lettering(random, 0.44, neck - hip, 2) : paint(random);
  const trousers = paint(random);
  for (const side of [-1, 1]) {
    front.box(around(0.12 * side, 0.17), [0, hip], around(0.08 * side, 0.18), trousers);
    front.box(around(0.29 * side, 0.11), [0.9 * hip, neck - 0.03], around(0, 0.13), coat);
  }
  front.box(around(0, 0.44), [hip, neck], around(0, 0.26), coat);
  const skin = { colour: scale([0.8, 0.6, 0.48], random.uniform(0.4, 1)), grain: 0.05 };
  front.box(around(0, 0.18), [neck, height], around(0, 0.2), skin);
}

/** Hoardings before the ground floors, other vans, and people, along one kerb. `side` is 1 on the left. */
export function addNewcomers(kerb: Wall, leg: Leg, side: number, random: Random): void {
  for (let x = random.uniform(1, 6); x < kerb.length - 7; x += random.uniform(9, 16)) {
    const [width, height] = [random.uniform(4, 7), random.uniform(2.6, 4.5)];
    kerb.box([x, x + width], [0, height], [-2.3, -2.2], lettering(random, width, height, 4));
  }
  for (let x = random.uniform(9, 16); x < kerb.length - 9; x += random.uniform(12, 20)) addParkedVan(kerb, x, random);
  for (let person = 0; person < (CROWD.perMetre * (leg.to - leg.from)) / 2; person++) {
    const left = side * random.uniform(CROWD.nearest, CROWD.farthest);
    addPerson(kerb.mesh, leg, random.uniform(leg.from + 4, leg.to - 4), left, random);
  }
}
