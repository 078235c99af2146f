/**
 * A clock that is set back during a recording gives stamps whose order is not the images'. Sorted by them, two stretches
 * of the path would interleave. So the stamps are put on one clock that goes on at the same pace.
 *
 * Stamps also go back where messages were merely written out of order. Those are told by their pace: sorting makes it
 * steadier, as it never does after a step.
 */
import { median, sum } from '../../numeric/statistics.js';

/** Nanoseconds. */
interface Stamped {
  stamp: bigint;
  recorded: bigint;
}

/** Where a topic's clock jumps, in nanoseconds. */
interface Step {
  /** The first message after it. */
  at: number;
  /** The time before it. */
  from: number;
  /** How much too far the clock went on: negative where it went back. */
  size: number;
  /** Whether the recorder's clock jumped with it. */
  isShared: boolean;
  period: number;
  /** The earlier step that this one takes back. */
  undoes?: Step;
}

const intervalsOf = (times: readonly bigint[]): number[] => times.slice(1).map((time, at) => Number(time - times[at]));

/** The steps back, and those forwards that pair with one: any other jump forwards is a gap in the recording. */
function stepsIn(times: readonly bigint[], recorded: readonly bigint[]): Step[] {
  const [intervals, waits] = [intervalsOf(times), intervalsOf(recorded)];
  const backwards = intervals.filter((interval) => interval < 0).length;
  // Shuffled messages go back every other time.
  if (backwards === 0 || backwards > intervals.length / 4) return [];
  const period = median(intervals.filter((interval) => interval > 0));
  // In periods, of which no jump counts for more than one.
  const unsteadiness = (all: number[]): number => sum(all.map((each) => Math.min(1, Math.abs(each / period - 1))));
  const gain = unsteadiness(intervals) - unsteadiness(intervalsOf(times.toSorted((a, b) => Number(a - b))));
  if (!(gain < 1 / 2)) return [];

  const steps: Step[] = [];
  const open: Step[] = [];
  intervals.forEach((interval, before) => {
    const isShared = Math.abs(waits[before] - interval) < period;
    // The recorder's own clock shows how many messages were dropped meanwhile.
    const size = interval - period * (isShared ? 1 : Math.max(1, Math.round(waits[before] / period)));
    if (interval >= 0 && size < period / 2) return;
    const step: Step = { at: before + 1, from: Number(times[before]), size, isShared, period };
    const twin = open.findLastIndex((other) => other.isShared === isShared && Math.abs(other.size + size) < period / 2);
    if (twin < 0) open.push(step);
    else [step.undoes] = open.splice(twin, 1);
    steps.push(step);
  });
  const gaps = new Set(open.filter(({ size }) => size > 0));
  return steps.filter((step) => !gaps.has(step));
}

/** Topics on one clock must be moved alike, to stay in step. A dropped message makes a step back look smaller. */
function commonSize(step: Step, all: readonly Step[]): number {
  const isSame = ({ from, size, period }: Step): boolean =>
    Math.max(Math.abs(from - step.from), Math.abs(size - step.size)) < 3 * Math.max(period, step.period);
  return all.reduce(
    (least, other) => (other.size * step.size > 0 && isSame(other) ? Math.min(least, other.size) : least),
    step.size,
  );
}

/** Mends each topic's messages, given in the order of the file, in place. Gives each one's longest step back, in seconds, or 0. */
export function mendClockSteps(topics: readonly (readonly Stamped[])[]): number[] {
  const clocks = topics.map((all) => {
    const stamped = all.filter(({ stamp }) => stamp !== 0n);
    // With no stamps of their own, messages go by the recorder's clock.
    const key = stamped.some(({ stamp }) => stamp !== stamped[0].stamp) ? 'stamp' : 'recorded';
    const messages = key === 'stamp' ? stamped : all;
    const steps = stepsIn(
      messages.map((message) => message[key]),
      messages.map(({ recorded }) => recorded),
    );
    return { key, messages, steps } as const;
  });
  const all = clocks.flatMap(({ steps }) => steps);
  return clocks.map(({ key, messages, steps }) => {
    let [offset, longest] = [0n, 0];
    steps.forEach((step, index) => {
      const size = step.undoes ? -commonSize(step.undoes, all) : commonSize(step, all);
      offset -= BigInt(Math.sign(size) * Math.round(Math.abs(size)));
      longest = Math.max(longest, -size / 1e9);
      for (const message of messages.slice(step.at, steps[index + 1]?.at)) message[key] += offset;
    });
    return longest;
  });
}
