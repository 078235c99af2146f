import { mixSeeds, Random } from '../../numeric/random.js';
import { normalize, scale, type Vec2, type Vec3 } from '../../geometry/vector.js';
import type { Colour } from '../scene/mesh.js';

/** The light on the scene, and what the camera makes of it in one image. */
export interface Lighting {
  /** Unit, towards the sun. */
  sunDirection: Vec3;
  sun: Colour;
  ambient: Colour;
  sky: Colour;
  /** Without this, the sun reaches every face that is turned to it. */
  castsShadows?: boolean;
  /** The light of each of the scene's lamps at a metre, if they are on. */
  lamp?: Colour;
  /** A factor on every pixel. */
  exposure: number;
  /** Standard deviations across and down, in pixels; up to about 1.2. */
  blur: Vec2;
  /** Standard deviation, in grey levels of 255. */
  noise: number;
  noiseSeed: number;
}

export const NOON: Lighting = {
  sunDirection: normalize([0.45, -0.5, 0.75]),
  sun: [0.36, 0.34, 0.3],
  ambient: [0.86, 0.88, 0.92],
  sky: [0.42, 0.6, 0.9],
  exposure: 1.15,
  blur: [0.55, 0.55],
  noise: 1.5,
  noiseSeed: 0,
};

export const LATE_AFTERNOON: Lighting = {
  ...NOON,
  sunDirection: normalize([-0.75, 0.4, 0.45]),
  sun: [0.36, 0.29, 0.19],
  ambient: [0.83, 0.8, 0.79],
  sky: [0.6, 0.66, 0.78],
};

/** A clear sky: most of the light is the sun's, so shadows are deep. */
export const withShadows = (daylight: Lighting): Lighting => ({
  ...daylight,
  sun: scale(daylight.sun, 2.4),
  ambient: scale(daylight.ambient, 0.5),
  castsShadows: true,
});

/** Pools of lamplight, a faint moon, and the noise of a high gain. */
export const NIGHT: Lighting = {
  ...NOON,
  sun: [0.03, 0.035, 0.05],
  ambient: [0.07, 0.08, 0.11],
  sky: [0.02, 0.025, 0.05],
  lamp: [16, 12.5, 7],
  noise: 4,
};

/** One image's light: each camera's exposure drifts along the street, and each step shakes it differently. */
export function lightingAt(daylight: Lighting, seed: number, metres: number, cameraIndex: number): Lighting {
  const drift = new Random(mixSeeds(seed, cameraIndex));
  const wave = (period: number): number => Math.sin(2 * Math.PI * (metres / period + drift.next()));
  const noiseSeed = mixSeeds(seed, cameraIndex, Math.round(metres * 1000));
  const shot = new Random(noiseSeed);
  return {
    ...daylight,
    exposure: daylight.exposure * Math.exp(0.13 * wave(47) + 0.07 * wave(13) + 0.015 * shot.normal()),
    blur: [0.5 + 0.55 * shot.next() ** 3, 0.5 + 0.4 * shot.next() ** 3],
    noise: daylight.noise * shot.uniform(0.8, 1.4),
    noiseSeed,
  };
}
