import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compareLenses } from '../../src/geometry/camera/compare-lenses.js';
import { compose } from '../../src/geometry/pose.js';
import { angleBetween, degrees, quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { rootMeanSquare } from '../../src/numeric/statistics.js';
import { longestBaseline } from '../../src/geometry/rig.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { refineRig } from '../../src/pipeline/commands/refine-rig.js';
import { FAN_RIG, simulatedRig } from '../../src/simulate/default-rig.js';
import { simulateMatches } from '../../experiments/scenes/match-scenes.js';
import { rigpath } from '../support/command.js';
import { scratchFolder } from '../support/scratch.js';
import { altered } from '../support/altered-rig.js';

const ALL = ['rotations', 'positions', 'intrinsics'];
const ERRORS = {
  left: { rotation: { x: 1.5, z: -1 }, position: { y: 0.02 }, focal: { fx: 30, fy: 25 } },
  front: { focal: { fx: -20, fy: -20 }, centre: { cx: 8 } },
  right: { rotation: { y: 2 }, position: { x: -0.015 }, centre: { cy: -6 } },
};

/** Files for a run: `start` as the rig, and simulated matches of `truth` from the cameras in `seen`. */
function inputs(start, { truth = FAN_RIG, frames = 12, seed = 0, seen = [0, 1, 2], ...scene } = {}) {
  const rows = Array.from({ length: frames }, (_, frame) => {
    const { points, lines } = simulateMatches(100 * seed + frame, {
      rig: truth,
      points: 50,
      lines: 25,
      ...scene,
    }).matches;
    const cameras = seen.map((index) => [
      truth.cameras[index].name,
      {
        points: points.filter((m) => m.camera === index).map((m) => [...m.pixel, ...m.point]),
        lines: lines
          .filter((m) => m.camera === index)
          .map((m) => [...m.startPixel, ...m.endPixel, ...m.start, ...m.end]),
      },
    ]);
    return JSON.stringify({ frame: String(frame), cameras: Object.fromEntries(cameras) });
  });
  const folder = scratchFolder({ 'rig.json': formatRigJson(start), 'matches.jsonl': rows.join('\n') });
  return { rig: join(folder, 'rig.json'), matches: join(folder, 'matches.jsonl'), out: join(folder, 'refined.json') };
}

const refine = ({ out, ...files }, parts) => refineRig(files, parts, out);
const heldOf = ({ changes }, of) => changes.filter(({ quantity }) => quantity === of).map(({ held }) => held);
const turnOf = (rig, camera) => rig.cameras[camera].rigFromCamera.quaternionWxyz;

describe('rig refine on simulated matches', () => {
  it('undoes errors in all three parts, with deviations that match its own errors', async () => {
    const scores = [];
    for (const seed of [1, 2, 3]) {
      const { cameras } = await refine(inputs(altered(FAN_RIG, ERRORS), { seed }), ALL);
      for (const camera of cameras) {
        for (const { quantity, name, change, deviation } of camera.changes.filter(({ held }) => !held)) {
          const error = (ERRORS[camera.name][quantity]?.[name] ?? 0) * (quantity === 'position' ? 1000 : 1);
          expect(deviation).toBeLessThan({ rotation: 0.15, position: 6, focal: 2, centre: 2 }[quantity]);
          scores.push((change + error) / deviation);
        }
      }
    }
    expect(scores).toHaveLength(3 * 24);
    expect(Math.max(...scores.map(Math.abs))).toBeLessThan(3.5);
    expect(rootMeanSquare(scores)).toBeGreaterThan(0.5);
    expect(rootMeanSquare(scores)).toBeLessThan(1.2);
  });

  it('keeps the mean rotation and the centroid where no camera defines the frame', async () => {
    const offset = { quaternionWxyz: quaternionFromRotationVector([0.3, 0.2, -1]), translation: [1, 0.5, 0] };
    const truth = { cameras: FAN_RIG.cameras.map((c) => ({ ...c, rigFromCamera: compose(offset, c.rigFromCamera) })) };
    const opposed = { left: { rotation: { x: 1 }, position: { z: 0.03 } }, right: { rotation: { x: -1 } } };
    const { rig, cameras } = await refine(inputs(altered(truth, opposed), { truth }), ['rotations', 'positions']);
    for (let at = 0; at < 6; at++) expect(cameras.reduce((sum, c) => sum + c.changes[at].change, 0)).toBeCloseTo(0, 5);
    for (const at of [0, 1, 2]) expect(degrees(angleBetween(turnOf(rig, at), turnOf(truth, at)))).toBeLessThan(0.03);
  });

  it('frees the size only where the scale is known', async () => {
    const start = altered(FAN_RIG, { left: { position: { x: -0.04 } } });
    const { rig } = await refine(inputs(start, { range: [2, 10] }), ['rotations', 'positions']);
    expect(longestBaseline(rig)).toBeCloseTo(longestBaseline(FAN_RIG), 2);
  });

  it('corrects the one distortion that is wrong', async () => {
    const truth = simulatedRig();
    const { rig, cameras } = await refine(
      inputs(altered(truth, { left: { distortion: { k1: 0.03 } } }), { truth }),
      ALL,
    );
    expect(degrees(compareLenses(truth.cameras[0], rig.cameras[0]).bend)).toBeLessThan(0.05);
    expect(cameras.flatMap((camera) => heldOf(camera, 'distortion'))).toEqual([
      ...Array(2).fill(undefined),
      ...Array(4).fill('no-evidence'),
    ]);
  });

  it('holds positions that far landmarks cannot determine, and a camera that saw nothing', async () => {
    const start = altered(FAN_RIG, { left: { rotation: { y: 1 } } });
    const { rig, cameras } = await refine(inputs(start, { range: [800, 2000], lines: 0, seen: [0, 1] }), ALL);
    expect(heldOf(cameras[0], 'position')).toEqual(Array(3).fill('undetermined'));
    expect(rig.cameras[0].rigFromCamera.translation).toEqual(start.cameras[0].rigFromCamera.translation);
    expect(degrees(angleBetween(turnOf(rig, 0), turnOf(FAN_RIG, 0)))).toBeLessThan(0.2);
    expect(cameras[2].changes.every(({ held, change }) => held === 'too-few-frames' && change === 0)).toBe(true);
  });

  it('holds every rotation if the camera that defines the frame saw nothing', async () => {
    const { cameras } = await refine(inputs(FAN_RIG, { seen: [0, 2] }), ['rotations']);
    expect([0, 2].flatMap((at) => heldOf(cameras[at], 'rotation'))).toEqual(Array(6).fill('undetermined'));
  });
});

describe('the command rig refine', () => {
  const command = ({ rig, matches, out }, ...flags) =>
    rigpath('rig', 'refine', '--rig', rig, '--matches', matches, '--out', out, ...flags);

  it('corrects only rotations by default, and prints them', async () => {
    const files = inputs(altered(FAN_RIG, { right: { rotation: { y: 2 } } }));
    const { status, stdout } = await command(files);
    expect(status).toBe(0);
    expect(stdout).toMatch(/y -(2\.0|1\.9)\d+ ± 0\.0/);
    expect(readRig(files.out).cameras.map(({ params }) => params)).toEqual(FAN_RIG.cameras.map(({ params }) => params));
  });

  it('exits with 3 if nothing is located, with 2 for an unknown part, and writes nothing', async () => {
    const files = inputs(FAN_RIG, { frames: 1, wrongShare: 1 });
    expect((await command(files)).status).toBe(3);
    expect(await command(files, '--refine', 'lens')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/"lens"/),
    });
    expect(existsSync(files.out)).toBe(false);
  });
});
