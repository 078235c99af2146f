// A topic's images in order of time, each under the name that it would have as a file.
import type { ImageEntry, Topic } from './recording-index.js';

/** As EuRoC's are. A name is the stamp, so that no image passes for another recording's in a map. */
const NAME_DIGITS = 19;

/** By name: the header's stamp in nanoseconds, or the time of recording where there is no stamp. */
export function namedImages(recording: string, { topic, images }: Topic, warnings: string[]): Map<string, ImageEntry> {
  const stamped = images.filter(({ stamp }) => stamp !== 0n);
  const isStuck = stamped.length > 2 && stamped.every(({ stamp }) => stamp === stamped[0].stamp);
  const timeOf = ({ stamp, recorded }: ImageEntry): bigint => (isStuck || stamp === 0n ? recorded : stamp);
  // A simulated clock starts at zero, so there one such stamp is true.
  const startsAtZero = stamped.length === images.length - 1 && images[0].stamp === 0n && images[1]?.stamp < 10n ** 9n;
  const unstamped = isStuck ? images.length : images.length - stamped.length - Number(startsAtZero);
  if (unstamped > 0)
    warnings.push(
      `${recording}: ${unstamped} images on ${topic} have no stamp of their own, so the times of their recording are used`,
    );

  const timed = images.map((entry, at) => ({ entry, time: startsAtZero && at === 0 ? 0n : timeOf(entry) }));
  const named = new Map<string, ImageEntry>();
  for (const { entry, time } of timed.sort((a, b) => Number(a.time - b.time))) {
    const name = String(time < 0n ? 0n : time).padStart(NAME_DIGITS, '0');
    if (!named.has(name)) named.set(name, entry);
  }
  if (named.size < images.length)
    warnings.push(
      `${recording}: ${images.length - named.size} images on ${topic} repeat another's stamp, and are left out`,
    );
  return named;
}
