import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { evaluateFiles } from '../../src/evaluate/evaluate-files.js';
import { angleBetween, conjugate, degrees, rotate } from '../../src/geometry/rotation.js';
import { distance, scale, subtract } from '../../src/geometry/vector.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { readTum } from '../../src/ingest/trajectories/tum.js';
import { median } from '../../src/numeric/statistics.js';
import { describeNeeding, findCommand } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { readJsonFile, runInScratch } from '../support/simulated.js';
import { ffmpeg } from '../support/video.js';
import { dataset, frameFlags } from './datasets.js';

/** Errors of up and of velocity are taken in the camera's own axes, which need no alignment. */
async function fused(name, ...flags) {
  const { out, trajectory } = await runInScratch(...flags);
  const [file, reference] = [join(out, 'trajectory.json'), dataset(name, 'reference.tum')];
  const [rigid, similar] = ['rigid', 'similarity'].map((align) => evaluateFiles(file, reference, { align }));
  const { frames } = trajectory;
  expect(frames.filter(({ velocity }) => !velocity)).toEqual([]);
  expect(frames[0].worldFromRig.translation).toEqual([0, 0, 0]);
  const truth = readTum(reference).filter(({ time }) => time > frames[0].time - 0.01);
  const local = ({ worldFromRig }, vector) => rotate(conjugate(worldFromRig.quaternionWxyz), vector);
  const errors = frames.slice(1, -1).map((frame, at) => {
    const [before, now, after] = truth.slice(at, at + 3);
    const way = subtract(after.worldFromRig.translation, before.worldFromRig.translation);
    return {
      up: degrees(distance(local(frame, [0, 0, 1]), local(now, [0, 0, 1]))),
      velocity: distance(local(frame, frame.velocity), local(now, scale(way, 1 / (after.time - before.time)))),
    };
  });
  expect(median(errors.map(({ up }) => up))).toBeLessThan(1);
  expect(median(errors.map(({ velocity }) => velocity))).toBeLessThan(0.05);
  return { out, trajectory, ape: rigid.ape.rmse, scaleError: Math.abs(similar.scale - 1) };
}

it("euroc-hall's pair finds an IMU whose clock is 30 ms off, and that the rig does not name", async () => {
  const late = readFileSync(dataset('euroc-hall', 'imu.csv'), 'utf8').replace(
    /^\d+/gm,
    (stamp) => `${BigInt(stamp) + 30_000_000n}`,
  );
  const imu = join(scratchFolder({ 'imu.csv': late }), 'imu.csv');
  const { out, trajectory, ape, scaleError } = await fused(
    'euroc-hall',
    ...frameFlags('euroc-hall'),
    '--imu',
    imu,
    '--frames',
    ':80',
  );
  expect(ape).toBeLessThan(0.005);
  // These four seconds span 35 cm, so the reference's millimetres are a percent of the scale.
  expect(scaleError).toBeLessThan(0.02);
  expect(trajectory.findings.map(({ code }) => code)).toEqual(['imu-mismatch']);
  expect(Math.abs(Number(/([\d.]+) ms ahead/.exec(trajectory.findings[0].message)[1]) - 30)).toBeLessThan(2);
  const calibrated = readRig(dataset('euroc-hall', 'camchain-imucam.yaml')).frames.imu;
  const found = readJsonFile(out, 'rig-used.json').frames.imu;
  expect(degrees(angleBetween(found.quaternionWxyz, calibrated.quaternionWxyz))).toBeLessThan(1);
});

describeNeeding('ffmpeg', Boolean(findCommand('ffmpeg')), 'euroc-flight', () => {
  it('is one path in metres, with one camera and a second of black frames', async () => {
    const [images, inside] = [scratchFolder(), (...parts) => dataset('euroc-flight', ...parts)];
    copyFileSync(inside('images', 'times.txt'), join(images, 'times.txt'));
    const black = "drawbox=c=black:t=fill:enable='between(n,140,159)'";
    ffmpeg(
      '-i',
      inside('images', 'cam0.mp4'),
      '-vf',
      black,
      ...'-crf 12 -preset ultrafast'.split(' '),
      join(images, 'cam0.mp4'),
    );
    const flags = ['--rig', inside('camchain-imucam.yaml'), '--images', images, '--imu', inside('imu.csv')];
    const { trajectory, ape, scaleError } = await fused('euroc-flight', ...flags, '--frames', '90:230');
    expect(trajectory.findings).toEqual([]);
    expect(trajectory.frames.filter(({ inliers }) => inliers.points === 0)).toHaveLength(20);
    expect(ape).toBeLessThan(0.1);
    expect(scaleError).toBeLessThan(0.03);
  });
});
