import type { ImageSize } from '../../geometry/camera/camera.js';
import type { Pose } from '../../geometry/pose.js';
import {
  matrixFromQuaternion,
  quaternionFromMatrix,
  quaternionFromRotationVector,
  type Quaternion,
} from '../../geometry/rotation.js';
import { vec3At } from '../../geometry/vector.js';
import { InputError } from '../../io/input-error.js';
import { isRecord, showValue } from '../../io/json.js';
import { numberOrNull, splitFields } from '../../io/numbers.js';
import { CALIBRATION_OPTIONS } from './options.js';

/** YAML's and Python's words for nothing. */
const EMPTY = /^\s*(~|null|Null|NULL|None)?\s*$/;
const DECIMAL_POINT = 'Write numbers with a decimal point, not a decimal comma.';

/** Named values from any calibration file, as checked numbers. A name that is not there is sought in another case. */
export class Entries {
  private readonly values: Map<string, unknown>;
  private readonly spellings: Map<string, string>;

  constructor(
    readonly file: string,
    record: unknown,
    private readonly prefix = '',
  ) {
    const pairs = isRecord(record) ? Object.entries(record) : [];
    this.values = new Map(pairs);
    this.spellings = new Map(pairs.map(([name]) => [name.toLowerCase(), name]));
  }

  get names(): string[] {
    return [...this.values.keys()];
  }

  /** The first of `names` that is present. */
  find(...names: string[]): string | undefined {
    return this.present(names)[0];
  }

  /** The first of `names` that is present and not empty. */
  given(...names: string[]): string | undefined {
    return this.present(names).find((name) => this.items(name).length > 0);
  }

  /** The first of `names` that holds a matrix or a list, so that a lone `k1` is not taken for `K1`. */
  matrix(...names: string[]): string | undefined {
    return this.present(names).find((name) => this.items(name).length > 1);
  }

  /** How many values an entry holds. */
  count(name: string): number {
    return this.items(name).length;
  }

  error(name: string, problem: string, cure = 'Correct it, or export the calibration again.'): InputError {
    return new InputError({ file: this.file, place: this.prefix + name, problem, cure });
  }

  child(name: string): Entries {
    return new Entries(this.file, this.value(name), `${this.prefix}${name}.`);
  }

  /** A list's items, named `[0]`, `[1]` and so on. */
  list(name: string): Entries {
    const value = this.value(name);
    const items = Array.isArray(value) ? value.map((item, at) => [`[${at}]`, item]) : [];
    return new Entries(this.file, Object.fromEntries(items), this.prefix + name);
  }

  text(name: string): string | undefined {
    const value = this.value(name);
    return typeof value === 'string' && !EMPTY.test(value) ? value.trim() : undefined;
  }

  /** From a list, a list of rows, text, or a matrix with `data`. `lengths` are the counts allowed; none allows any. */
  numbers(name: string, ...lengths: number[]): number[] {
    const value = this.value(name);
    if (value === undefined) throw this.error(name, 'missing');
    if (isRecord(value) && !('data' in value)) throw this.error(name, 'it holds no list of numbers');
    const numbers = this.items(name).map((item) => this.checked(name, item));
    const announced = isRecord(value) && numbers.length > 0 ? Number(value.rows) * Number(value.cols) : NaN;
    const allowed = Number.isNaN(announced) || announced === numbers.length ? lengths : [announced];
    if (allowed.length === 0 || allowed.includes(numbers.length)) return numbers;
    const problem = `it has ${numbers.length} numbers, not ${allowed.join(' or ')}`;
    throw this.error(name, problem, numbers.length > allowed[0] ? `Check the count. ${DECIMAL_POINT}` : undefined);
  }

  number(name: string): number {
    return this.numbers(name, 1)[0];
  }

  /** From one entry that holds both numbers, or from two. Undefined if the first is absent, empty or 0. */
  size(name: string, heightName?: string): ImageSize | undefined {
    if (!this.given(name)) return undefined;
    const [width, height] = heightName ? [this.number(name), this.number(heightName)] : this.numbers(name, 2);
    if (width === 0 && height === 0) return undefined;
    if ([width, height].every((side) => Number.isInteger(side) && side > 0)) return { width, height };
    throw this.error(name, `${width} × ${height} is no image size`);
  }

  /** From a matrix or a rotation vector. */
  rotation(name: string): Quaternion {
    const values = this.numbers(name, 9, 3);
    return values.length === 3 ? quaternionFromRotationVector(vec3At(values, 0)) : this.asRotation(name, values);
  }

  /** From a rotation and a translation. */
  pose(rotationName: string, translationName: string): Pose {
    return { quaternionWxyz: this.rotation(rotationName), translation: vec3At(this.numbers(translationName, 3), 0) };
  }

  /** From a 4 × 4 matrix, or its top three rows. */
  transform(name: string): Pose {
    const m = this.numbers(name, 16, 12);
    if (m.slice(12).some((value, i) => Math.abs(value - Number(i === 3)) > 1e-6))
      throw this.error(name, 'its last row is not 0 0 0 1', 'Write the matrix row by row.');
    const rotation = [0, 4, 8].flatMap((start) => m.slice(start, start + 3));
    return { quaternionWxyz: this.asRotation(name, rotation), translation: [m[3], m[7], m[11]] };
  }

  private value(name: string): unknown {
    const spelling = this.find(name);
    return spelling === undefined ? undefined : this.values.get(spelling);
  }

  private present(names: string[]): string[] {
    return names.flatMap((name) => (this.values.has(name) ? name : (this.spellings.get(name.toLowerCase()) ?? [])));
  }

  private items(name: string): unknown[] {
    const value = this.value(name);
    const data = (isRecord(value) ? value.data : value) ?? [];
    if (typeof data !== 'string') return [data].flat(2);
    return EMPTY.test(data) ? [] : splitFields(data);
  }

  private checked(name: string, item: unknown): number {
    const value = typeof item === 'string' ? numberOrNull(item) : item;
    if (typeof value === 'number' && Math.abs(value) < CALIBRATION_OPTIONS.maxValue) return value;
    if (typeof item === 'string' && /\d,\d/.test(item))
      throw this.error(name, `${showValue(item)} has a decimal comma`, DECIMAL_POINT);
    throw this.error(name, `${showValue(item)} stands where a number should be`);
  }

  private asRotation(name: string, matrix: number[]): Quaternion {
    const quaternion = quaternionFromMatrix(matrix);
    const rebuilt = matrixFromQuaternion(quaternion);
    if (matrix.every((value, i) => Math.abs(value - rebuilt[i]) < CALIBRATION_OPTIONS.rotationTolerance))
      return quaternion;
    throw this.error(name, 'the matrix is not a rotation', 'Look for a mistyped number or a mirrored axis.');
  }
}
