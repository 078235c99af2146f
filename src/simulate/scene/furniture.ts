import type { Random } from '../../numeric/random.js';
import { add, addScaled, cross, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { BARK, glass, IRON, lettering, paint, trim } from './materials.js';
import { reversed, type Material, type Mesh, type Quad } from './mesh.js';
import { around, COAT, UP, Wall } from './wall.js';

const LEAF_CLUMPS = 420;

/** A tapering rod with that many sides. */
function addRod(mesh: Mesh, start: Vec3, end: Vec3, radii: [number, number], sides: number, material: Material): void {
  const axis = normalize(subtract(end, start));
  const across = normalize(cross(axis, [1, 0.01, 0]));
  const rim = (centre: Vec3, radius: number, side: number): Vec3 => {
    const angle = (2 * Math.PI * side) / sides;
    return addScaled(
      addScaled(centre, across, radius * Math.cos(angle)),
      cross(axis, across),
      radius * Math.sin(angle),
    );
  };
  const [low, high] = radii;
  for (let side = 0; side < sides; side++)
    mesh.addFace(
      [rim(start, low, side), rim(start, low, side + 1), rim(end, high, side + 1), rim(end, high, side)],
      material,
    );
}

function addTree(mesh: Mesh, foot: Vec3, random: Random): void {
  const radius = random.uniform(1.2, 1.8);
  const fork = addScaled(add(foot, random.box(0.1)), UP, random.uniform(2.6, 3.2));
  const crown = addScaled(fork, UP, radius);
  addRod(mesh, foot, fork, [0.19, 0.13], 8, BARK);
  for (let branch = 0; branch < 5; branch++)
    addRod(mesh, addScaled(fork, UP, -0.15), addScaled(crown, random.direction(), 0.8 * radius), [0.08, 0.02], 4, BARK);
  for (let clump = 0; clump < LEAF_CLUMPS; clump++) {
    const offset = scale(random.direction(), radius * random.next() ** 0.4);
    const centre = add(crown, offset);
    const long = scale(random.direction(), random.uniform(0.18, 0.34));
    const wide = scale(normalize(cross(long, random.direction())), random.uniform(0.12, 0.2));
    const leaf: Quad = [add(centre, long), add(centre, wide), subtract(centre, long), subtract(centre, wide)];
    const colour = scale([0.25, 0.4, 0.16], random.uniform(0.75, 1.2) + (0.2 * offset[2]) / radius);
    for (const side of [leaf, reversed(leaf)]) mesh.addFace(side, { colour });
  }
}

function addLamp(kerb: Wall, x: number): void {
  kerb.box(around(x, 0.2), [0, 1], around(-0.5, 0.2), IRON);
  kerb.box(around(x, 0.11), [1, 5.6], around(-0.5, 0.11), IRON);
  kerb.box(around(x, 0.07), [5.45, 5.52], [-0.45, 0.6], IRON);
  kerb.box(around(x, 0.26), [5.3, 5.45], [0.3, 0.95], { colour: [0.8, 0.8, 0.75] });
  kerb.mesh.lamps.push(kerb.at(x, 5.25, 0.6));
}

function addSignpost(kerb: Wall, x: number, random: Random): void {
  kerb.box(around(x, 0.07), [0, 3], around(-0.5, 0.07), IRON);
  const [inner, outer] = [-0.1, -0.9];
  for (const side of [-1, 1]) {
    const [left, right] = (side < 0 ? [outer, inner] : [inner, outer]).map((out) => kerb.at(x + 0.04 * side, 0, out));
    new Wall(kerb.mesh, left, right).panel([0, 0.8], [2.25, 2.95], 0, lettering(random, 0.8, 0.7, 2));
  }
}

export function addParkedVan(kerb: Wall, x: number, random: Random): void {
  const body = random.chance(0.4) ? trim(random) : paint(random);
  const [back, front] = [0.15, 1.8];
  kerb.box(around(x, 4.2), [0.28, 1], [back, front], body);
  const cabin = (height: number, length: number, inset: number): Quad => [
    kerb.at(x - length / 2, height, front - inset),
    kerb.at(x + length / 2, height, front - inset),
    kerb.at(x + length / 2, height, back + inset),
    kerb.at(x - length / 2, height, back + inset),
  ];
  kerb.mesh.addSolid(cabin(1, 3, 0.04), cabin(1.5, 2.1, 0.16), glass(random));
  kerb.mesh.addSolid(cabin(1.5, 2.1, 0.16), cabin(1.56, 2, 0.2), body);
  for (const end of [-1, 1]) {
    const axle = x + 1.3 * end;
    const rim = (step: number): Vec3 =>
      kerb.at(axle + 0.33 * Math.cos((step * Math.PI) / 6), 0.33 + 0.33 * Math.sin((step * Math.PI) / 6), front + COAT);
    addRod(kerb.mesh, kerb.at(axle, 0.33, back), kerb.at(axle, 0.33, front), [0.32, 0.32], 12, IRON);
    for (let step = 0; step < 12; step += 2)
      kerb.mesh.addFace([kerb.at(axle, 0.33, front + COAT), rim(step), rim(step + 1), rim(step + 2)], IRON);
    for (const out of [back + 0.3, front - 0.3])
      kerb.box(around(x + 2.1 * end, 0.04), [0.72, 0.88], around(out, 0.36), { colour: [0.8, 0.4 + 0.3 * end, 0.3] });
  }
}

/** Trees, poles and bins behind a kerb, and vans in front of it, away from the corners. */
export function addFurniture(kerb: Wall, random: Random, isGone: () => boolean): void {
  const movable = (add: () => void): void => kerb.mesh.addUnless(isGone(), add);
  let kind = random.below(4);
  for (let x = random.uniform(2, 5); x < kerb.length - 2; x += random.uniform(3.5, 6.5), kind++) {
    if (kind % 4 === 0) movable(() => addTree(kerb.mesh, kerb.at(x, 0, -0.8), random));
    else if (kind % 4 === 2) addLamp(kerb, x);
    else if (random.chance(0.5)) movable(() => addSignpost(kerb, x, random));
    else movable(() => kerb.box(around(x, 0.5), [0, 1.05], around(-0.7, 0.45), paint(random)));
  }
  for (let x = random.uniform(9, 22); x < kerb.length - 9; x += random.uniform(12, 28))
    movable(() => addParkedVan(kerb, x, random));
}
