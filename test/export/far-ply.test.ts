import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PLYLoader } from 'three/addons/loaders/PLYLoader.js';
import { expect, it } from 'vitest';
import { add } from '../../src/geometry/vector.js';
import { exported, FAR, framesAt } from './sample-run.js';

const walkFrom = (base) =>
  exported([], {
    frames: framesAt(
      [
        [0, 0, 0],
        [0.013, 0.4, 0],
        [1, 0.7, 0.1],
      ].map((step) => add(base, step)),
    ),
  });
const textOf = (folder, name) => readFileSync(join(folder, name), 'utf8');
const verticesOf = (text) => [...new PLYLoader().parse(text).attributes.position.array];

it.each([[FAR], [[456_789.012, 5_432_109.876, 120.5]]])('draws a path at %j as it does at the origin', (base) => {
  const folder = walkFrom(base);
  const near = verticesOf(textOf(walkFrom([0, 0, 0]), 'trajectory.ply'));
  const errorOf = (vertices, offset = [0, 0, 0]) => {
    expect(vertices).toHaveLength(near.length);
    return Math.max(...vertices.map((value, at) => Math.abs(value + offset[at % 3] - base[at % 3] - near[at])));
  };
  const doubles = verticesOf(textOf(folder, 'trajectory.ply'));
  expect(errorOf(doubles)).toBeLessThan(1e-6);
  expect(errorOf(doubles.map(Math.fround))).toBeGreaterThan(0.1);
  const local = textOf(folder, 'trajectory-local.ply');
  const offset = /^comment add .*: (.*)$/m.exec(local)[1].split(' ').map(Number);
  expect(errorOf(verticesOf(local).map(Math.fround), offset)).toBeLessThan(1e-6);
});

it('writes no second file near the origin', () => {
  expect(existsSync(join(walkFrom([900, 0, 0]), 'trajectory-local.ply'))).toBe(false);
});
