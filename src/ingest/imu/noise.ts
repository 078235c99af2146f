import type { ImuNoise } from '../../geometry/imu.js';
import { refuse } from '../../io/input-error.js';
import { isRecord, showValue } from '../../io/json.js';
import { numberOrNull } from '../../io/numbers.js';
import { readText } from '../../io/text.js';
import { parseYaml } from '../../io/yaml.js';

const CURE = "Give Kalibr's imu.yaml or EuRoC's imu0/sensor.yaml.";

/** Kalibr's imu.yaml, its result with the same under `imu0`, or EuRoC's sensor.yaml. */
export function readImuNoise(file: string): ImuNoise {
  const root = parseYaml(readText(file), file);
  const fields = isRecord(root) && isRecord(root.imu0) ? root.imu0 : root;
  const density = (name: string): number => {
    const text = isRecord(fields) ? fields[name] : undefined;
    if (text === undefined) refuse(file, `it has no ${name}`, CURE);
    const value = typeof text === 'string' ? numberOrNull(text) : null;
    return value !== null && value > 0
      ? value
      : refuse(file, `${name} is ${showValue(text)}`, 'Give a number above 0, such as 1.6e-4.');
  };
  return {
    gyroscope: density('gyroscope_noise_density'),
    accelerometer: density('accelerometer_noise_density'),
    gyroscopeWalk: density('gyroscope_random_walk'),
    accelerometerWalk: density('accelerometer_random_walk'),
  };
}
