import type * as Yaml from 'yaml';
import { InputError } from './input-error.js';
import { inMebibytes } from './limits.js';
import { loadPackage } from './load-package.js';
import { quoted } from './numbers.js';

const YAML_LIMITS = { length: 4 * 2 ** 20, nesting: 64, aliases: 100 } as const;

const NOT_A_CALIBRATION = 'Check that it is the file you meant, and keep only the calibration in it.';

/** Blanks out what OpenCV and `rostopic echo` add to YAML, and mends OpenCV's `data:[`. Rows keep their numbers. */
const standardYaml = (text: string): string =>
  text
    .replace(/\t/g, ' ')
    .replace(/^ *(%YAML.*|--- *|\.\.\. *)$/gm, '')
    .replace(/!!opencv-[\w-]+/g, '')
    .replace(/^( *[A-Za-z_][\w.]*):(?=[-+\d.["!])/gm, '$1: ');

/** The parser recurses, so brackets and `- - -` are counted before it runs. */
function isTooDeep(text: string): boolean {
  let depth = 0;
  for (const [bracket] of text.matchAll(/[[\]{}]/g)) {
    depth = Math.max(0, depth + ('[{'.includes(bracket) ? 1 : -1));
    if (depth > YAML_LIMITS.nesting) return true;
  }
  return new RegExp(`(?:[-?] +){${YAML_LIMITS.nesting + 1}}`).test(text);
}

/** Every scalar comes back as text, so that a name such as 0814 keeps its digits. */
export function parseYaml(original: string, file: string): unknown {
  const refuse = (problem: string, cure = NOT_A_CALIBRATION, place?: string): never => {
    throw new InputError({ file, place, problem, cure });
  };
  if (original.length > YAML_LIMITS.length) refuse(`the YAML is larger than ${inMebibytes(YAML_LIMITS.length)}`);
  const text = standardYaml(original);
  const tooDeep = `the YAML is nested more than ${YAML_LIMITS.nesting} deep`;
  if (isTooDeep(text)) refuse(tooDeep);

  const yaml = loadPackage<typeof Yaml>('yaml');
  // The package's own search for repeated keys takes quadratic time.
  const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, logLevel: 'error' } as const;
  const document = yaml.parseDocument(text, options);
  const [fault] = document.errors;
  if (fault) {
    const cure = /^ *\t/m.test(original) ? 'Indent with spaces, not tabs.' : 'Correct the row, or copy the file again.';
    const row = text.slice(0, fault.pos[0]).split('\n').length;
    refuse(`not valid YAML (${fault.message.slice(0, 120)})`, cure, `row ${row}`);
  }
  let aliases = 0;
  yaml.visit(document, (_, node, ancestors) => {
    if (ancestors.filter(yaml.isCollection).length > YAML_LIMITS.nesting) refuse(tooDeep);
    if (yaml.isAlias(node) && ++aliases > YAML_LIMITS.aliases) refuse(`it has over ${YAML_LIMITS.aliases} aliases`);
    if (!yaml.isMap(node)) return;
    const keys = new Set<unknown>();
    for (const { key } of node.items) {
      if (!yaml.isScalar(key)) continue;
      if (keys.has(key.value)) refuse(`${quoted(String(key.value))} is given twice`, 'Keep one of the two.');
      keys.add(key.value);
    }
  });
  try {
    return document.toJS({ maxAliasCount: YAML_LIMITS.aliases });
  } catch {
    return refuse(`an alias has no anchor, or aliases expand over ${YAML_LIMITS.aliases} times`, 'Write values out.');
  }
}
