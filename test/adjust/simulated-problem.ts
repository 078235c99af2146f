import { Problem } from '../../src/adjust/problem.js';
import { RigBlocks } from '../../src/adjust/rig-blocks.js';
import { lensOf } from '../../src/geometry/camera/camera.js';
import { delayOf, poseAfter } from '../../src/geometry/motion.js';
import { compose, invert, stepPose, transformPoint } from '../../src/geometry/pose.js';
import { cameraAt } from '../../src/geometry/rig.js';
import { quaternionFromRotationVector } from '../../src/geometry/rotation.js';
import { add, addScaled, distance, scale, subtract } from '../../src/geometry/vector.js';
import { Random } from '../../src/numeric/random.js';

const DEFAULTS = {
  seed: 1,
  frames: 8,
  held: 1,
  cameras: 2,
  baseline: 0.5,
  points: 200,
  lines: 40,
  /** The most frames in a row that see a landmark. */
  span: 5,
  noise: 0.4,
  outliers: 0,
  /** Times round a circle; with 0 the path is a gentle curve. */
  laps: 0,
  origin: [0, 0, 0],
  unit: 1,
  /** By default the cameras see all round. */
  lens: { model: 'EQUIRECTANGULAR', params: [3200, 1600], width: 3200, height: 1600 },
  /** In radians: how far the rig turns at random, from frame to frame and in a second. */
  sway: 0,
  /** Further fields of each camera. */
  camera: () => ({}),
  isMapHeld: false,
};

/** Where a world point is seen, at the time of its own row. It shares no code with the adjustment's model. */
export function pixelIn(rig, frame, index, point) {
  const camera = cameraAt(rig.cameras[index], frame.time);
  let pixel = [0, camera.height / 2];
  for (let round = 0; pixel && round < (camera.readout ? 6 : 1); round++) {
    const seconds = delayOf(rig, frame, index) + (camera.readout ?? 0) * (pixel[1] / camera.height - 0.5);
    const pose = compose(compose(frame.worldFromRig, poseAfter(frame.motion, seconds)), camera.rigFromCamera);
    pixel = lensOf(camera).pixelOf(transformPoint(invert(pose), point));
  }
  return pixel && lensOf(camera).contains(...pixel) ? pixel : null;
}

/** A problem at its true values, a metre and a second between frames. `given` makes the rig that it starts from. */
export function simulateProblem(choices = {}, given = (rig) => rig) {
  const o = { ...DEFAULTS, ...choices };
  const random = new Random(o.seed);
  const isAllRound = o.lens === DEFAULTS.lens;
  const rig = {
    cameras: Array.from({ length: o.cameras }, (_, i) => ({
      name: `camera${i}`,
      ...o.lens,
      rigFromCamera: {
        quaternionWxyz: isAllRound ? random.rotation() : quaternionFromRotationVector(random.box(0.2)),
        translation: scale([0.1, i * o.baseline, 0.2], o.unit),
      },
      ...o.camera(i),
    })),
  };
  const lap = o.laps ? o.frames / o.laps : o.frames;
  const radius = o.laps ? lap / (2 * Math.PI) : 5 * o.frames;
  const frames = Array.from({ length: o.frames }, (_, time) => ({
    time,
    worldFromRig: {
      quaternionWxyz: quaternionFromRotationVector(add([0, 0, time / radius], random.box(o.sway))),
      translation: addScaled(o.origin, [Math.sin(time / radius), 1 - Math.cos(time / radius), 0], radius * o.unit),
    },
    motion: o.sway
      ? {
          powers: [1, 3].map((by) => [...random.box(by * o.unit), ...random.box(by * o.sway)]),
          deviations: [1, 1],
          correction: [0, 0, 0, 0, 0, 0],
        }
      : undefined,
  }));
  const truth = frames.map(({ worldFromRig }) => worldFromRig);
  const problem = new Problem(new RigBlocks(given(rig)));
  frames.forEach((frame, at) => problem.addFrame(frame, at >= o.held));
  const outliers = [];
  for (let index = 0; index < o.points + o.lines; index++) {
    const length = 2 + random.below(o.span - 1);
    const first = o.laps ? random.below(o.frames) : Math.max(0, Math.min(o.frames - 2, random.below(o.frames + 1) - 2));
    const direction = isAllRound ? random.direction() : add([0, 0, 1], random.box(0.6));
    const start = addScaled(truth[first].translation, direction, random.uniform(6, 15) * o.unit);
    const along = scale(random.direction(), 3 * o.unit);
    const firsts = o.laps > 1 && random.chance(0.1) ? [first, first + lap * (1 + random.below(o.laps - 1))] : [first];
    if (index < o.points) problem.addPoint(start, !o.isMapHeld);
    else problem.addLine([start, add(start, along)], !o.isMapHeld);
    for (const at of firsts.flatMap((from) => Array.from({ length }, (_, k) => from + k))) {
      for (const camera of o.laps || at < o.frames ? rig.cameras.keys() : []) {
        const isOutlier = random.chance(o.outliers);
        const ends = (index < o.points ? [0] : [random.uniform(-0.2, 0.2), random.uniform(0.8, 1.2)]).map((t) =>
          pixelIn(rig, frames[at % o.frames], camera, addScaled(start, along, t))?.map(
            (x) => x + random.normal() * (isOutlier ? 40 : o.noise),
          ),
        );
        if (!ends.every(Boolean)) continue;
        if (isOutlier) outliers.push(problem.observationCount);
        problem.observe(at % o.frames, camera, 1, ...ends.flat());
      }
    }
  }

  const moveLandmarks = (move) => {
    for (let at = 0; at < 6 * problem.landmarkCount; at += 3)
      problem.coordinates.set(move([...problem.coordinates.subarray(at, at + 3)]), at);
  };

  /** Moves everything that is free by up to `metres`, and rotates it to match. */
  function perturb(metres) {
    for (const { pose } of problem.frames.slice(o.held))
      pose.value = stepPose(pose.value, [...random.box(metres * o.unit), ...random.box(metres / 10)]);
    if (!o.isMapHeld) moveLandmarks((point) => add(point, random.box(metres * o.unit)));
  }

  function stretch(factor) {
    const grown = (point) => addScaled(o.origin, subtract(point, o.origin), factor);
    for (const { pose } of problem.frames) pose.value = { ...pose.value, translation: grown(pose.value.translation) };
    moveLandmarks(grown);
  }

  const poses = problem.frames.map(({ pose }) => pose);
  const worstMetres = () =>
    Math.max(...poses.map(({ value }, i) => distance(value.translation, truth[i].translation))) / o.unit;
  return { problem, rig, poses, truth, outliers, perturb, stretch, worstMetres };
}
