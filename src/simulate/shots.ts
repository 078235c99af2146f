import type { Camera } from '../geometry/camera/camera.js';
import { compose, type Pose } from '../geometry/pose.js';
import { mixSeeds } from '../numeric/random.js';
import type { Rig } from '../geometry/rig.js';
import { simulatedRig } from './default-rig.js';
import { LATE_AFTERNOON, lightingAt, NIGHT, NOON, withShadows, type Lighting } from './render/lighting.js';
import type { Scene } from './scene/mesh.js';
import type { Leg } from './scene/route.js';
import { SURVEYOR, walkerAside, walkPose } from './walk.js';

/** How the walk's day can differ from the survey's. */
export const DAY_CHANGES = ['night', 'shadows', 'changed', 'aside'] as const;
export type DayChange = (typeof DAY_CHANGES)[number];

/** Everything that decides a simulated sequence's bytes. */
export interface Recipe {
  seed: number;
  frames: number;
  firstFrame: number;
  /** Frames a second, of a walk at a metre a second. Absent for 1. */
  rate?: number;
  /** The length of a closed route. */
  loop?: number;
  rig: Rig;
  metresPerMapUnit: number;
  /** In the order of `DAY_CHANGES`. Absent for none. */
  day?: readonly DayChange[];
}

/** One image to render. */
export interface Shot {
  /** Its folder within the sequence, and its name there, which is also its name in a map. */
  folder: string;
  name: string;
  camera: Camera;
  worldFromCamera: Pose;
  lighting: Lighting;
  /** Where it differs from that of the other shots. */
  scene?: Scene;
}

/** In metres: between the survey's stations, and how far it reaches before and after the walk. */
const SURVEY = { spacing: 2.5, before: 3.7, after: 5 };

/** How far along the street a frame is taken. */
export const metresAt = ({ firstFrame, rate = 1 }: Recipe, frame: number): number => firstFrame + frame / rate;

/** worldFromRig for each frame. */
export const framePoses = (route: readonly Leg[], recipe: Recipe): Pose[] =>
  Array.from({ length: recipe.frames }, (_, frame) => {
    const metres = metresAt(recipe, frame);
    return walkPose(route, recipe.seed, metres, recipe.day?.includes('aside') ? walkerAside(route, metres) : undefined);
  });

/** Shadows fall on both days, so that they have moved. */
const underSky = ({ day }: Recipe, light: Lighting): Lighting =>
  day?.includes('shadows') ? withShadows(light) : light;

export function walkShots(route: readonly Leg[], recipe: Recipe): Shot[] {
  const light = recipe.day?.includes('night') ? NIGHT : underSky(recipe, NOON);
  return framePoses(route, recipe).flatMap((worldFromRig, frame) =>
    recipe.rig.cameras.map((camera, index) => ({
      folder: 'images',
      name: `${camera.name}/${String(frame).padStart(6, '0')}.jpg`,
      camera,
      worldFromCamera: compose(worldFromRig, camera.rigFromCamera),
      lighting: lightingAt(light, recipe.seed, metresAt(recipe, frame), index),
    })),
  );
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
