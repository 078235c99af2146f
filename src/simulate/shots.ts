import type { Camera } from '../geometry/camera/camera.js';
import { compose, type Pose } from '../geometry/pose.js';
import { mixSeeds } from '../numeric/random.js';
import { exposureTime, nanosecondsAt, stampOf } from './clocks.js';
import { simulatedRig } from './default-rig.js';
import type { Motion } from './motion.js';
import type { Recipe } from './recipe.js';
import { LATE_AFTERNOON, lightingAt, NIGHT, NOON, withShadows, type Lighting } from './render/lighting.js';
import { sweepOf, type Sweep } from './render/rolling-shutter.js';
import { changedCameras } from './rig-errors.js';
import type { Scene } from './scene/mesh.js';
import type { Leg } from './scene/route.js';
import { SURVEYOR, walkPose } from './walk.js';

/** One image to render. */
export interface Shot {
  /** Its folder within the sequence, and its name there, which is also its name in a map. */
  folder: string;
  name: string;
  camera: Camera;
  /** At the middle row. */
  worldFromCamera: Pose;
  /** Absent for a global shutter. */
  sweep?: Sweep;
  lighting: Lighting;
  /** Where it differs from that of the other shots. */
  scene?: Scene;
}

/** In metres: between the survey's stations, and how far it reaches before and after the walk. */
const SURVEY = { spacing: 2.5, before: 3.7, after: 5 };

/** How far along the street a frame is taken. */
export const metresAt = ({ firstFrame, rate = 1 }: Recipe, frame: number): number => firstFrame + frame / rate;

/** Shadows fall on both days, so that they have moved. */
const underSky = ({ day }: Recipe, light: Lighting): Lighting =>
  day?.includes('shadows') ? withShadows(light) : light;

export function walkShots(motion: Motion, recipe: Recipe): Shot[] {
  const { seed, rig, frames, stamps, shutters } = recipe;
  const light = recipe.day?.includes('night') ? NIGHT : underSky(recipe, NOON);
  const changes = changedCameras(rig, recipe.changes ?? [], seed);
  const shotOf = (frame: number, index: number): Shot => {
    const first = rig.cameras[index];
    const camera =
      changes.findLast((change) => change.camera.name === first.name && change.frame <= frame)?.camera ?? first;
    const time = exposureTime(recipe, frame, index);
    const poseAfter = (seconds: number): Pose => compose(motion(time + seconds), camera.rigFromCamera);
    const readout = shutters?.[index].readout;
    const stem = stamps ? nanosecondsAt(stampOf(recipe, frame, index)) : String(frame).padStart(6, '0');
    return {
      folder: 'images',
      name: `${camera.name}/${stem}.jpg`,
      camera,
      worldFromCamera: poseAfter(0),
      sweep: readout ? sweepOf(poseAfter, readout) : undefined,
      lighting: lightingAt(light, seed, metresAt(recipe, frame), index),
    };
  };
  return Array.from({ length: frames }, (_, frame) => rig.cameras.map((_, index) => shotOf(frame, index))).flat();
}

/** Three views a station, with lenses that NVM can hold whatever the rig's are, and images no wider than the rig's. */
export function surveyShots(route: readonly Leg[], recipe: Recipe): Shot[] {
  const { seed, frames, firstFrame, rig, rate = 1, loop = Infinity } = recipe;
  const { cameras } = simulatedRig(Math.min(1024, Math.max(...rig.cameras.map(({ width }) => width))));
  const stations = 1 + Math.ceil(Math.min(loop, SURVEY.before + (frames - 1) / rate + SURVEY.after) / SURVEY.spacing);
  return Array.from({ length: stations * cameras.length }, (_, image) => {
    const [station, index] = [Math.floor(image / cameras.length), image % cameras.length];
    // One camera takes them all, so the surveyor has moved on a little between views.
    const metres = firstFrame - SURVEY.before + station * SURVEY.spacing + 0.3 * index;
    return {
      folder: 'map-survey/images',
      name: `survey-${String(image).padStart(4, '0')}.jpg`,
      camera: cameras[1],
      worldFromCamera: compose(walkPose(route, seed, metres, SURVEYOR), cameras[index].rigFromCamera),
      lighting: lightingAt(underSky(recipe, LATE_AFTERNOON), mixSeeds(seed, 6), metres, index),
    };
  });
}
