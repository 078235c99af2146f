import type { TimeUnit } from './time.js';

/** By name: how a table writes the unit, in lower case with no spaces or signs, and its size in metres, radians or seconds. */
export type Units<Name extends string = string> = Readonly<Record<Name, { written: RegExp; size: number }>>;

export const LENGTHS = {
  m: { written: /^(m|met(re|er)s?)$/, size: 1 },
  cm: { written: /^(cm|centimet(re|er)s?)$/, size: 0.01 },
  mm: { written: /^(mm|millimet(re|er)s?)$/, size: 0.001 },
  km: { written: /^(km|kilomet(re|er)s?)$/, size: 1000 },
  in: { written: /^in(ch|ches)?$/, size: 0.0254 },
  ft: { written: /^(ft|feet|foot)$/, size: 0.3048 },
} satisfies Units;

export const ANGLES = {
  deg: { written: /^(°|deg|degrees?)$/, size: Math.PI / 180 },
  rad: { written: /^rad(ians?)?$/, size: 1 },
} satisfies Units;

export const DURATIONS: Units<TimeUnit> = {
  s: { written: /^(s|secs?|seconds?)$/, size: 1 },
  ms: { written: /^(ms|msecs?|millis(ecs?|econds?)?)$/, size: 1e-3 },
  us: { written: /^([uμ]s|[uμ]secs?|micros(ecs?|econds?)?)$/, size: 1e-6 },
  ns: { written: /^(ns|nsecs?|nanos(ecs?|econds?)?)$/, size: 1e-9 },
};

export const unitWritten = <Name extends string>(units: Units<Name> | undefined, text: string): Name | undefined =>
  (Object.keys(units ?? {}) as Name[]).find((name) => units![name].written.test(text));
