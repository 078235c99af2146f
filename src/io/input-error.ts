/**
 * Input and output, with no knowledge of any format. Every fault in a user's file becomes an `InputError` that names
 * the file, the place, the problem and the cure.
 *
 * - Reading: text.ts (rows in any usual encoding), binary.ts, json.ts, yaml.ts, xml.ts.
 * - Checking: numbers.ts for fields, schema.ts for structures, limits.ts for the bounds on size.
 * - Writing: atomic-write.ts, which leaves whole files or none.
 *
 *     for (const { text, row } of readRows(file)) {
 *       const values = parseNumbers(splitFields(text), { file, row });
 *       if (values.length !== 3) throw rowError({ file, row }, 'it is not a point', 'Give x, y and z.');
 *     }
 */
export interface InputProblem {
  /** The file or folder at fault, or the flag. */
  file: string;
  /** Where in it: `row 12`, `cameras[1].params`, `byte 4096`. */
  place?: string;
  problem: string;
  /** What the user can do about it, as a sentence. */
  cure: string;
}

/** A fault in what the user gave, as opposed to one of ours. The command exits with status 2. */
export class InputError extends Error implements InputProblem {
  override readonly name = 'InputError';
  readonly file: string;
  readonly place?: string;
  readonly problem: string;
  readonly cure: string;

  constructor({ file, place, problem, cure }: InputProblem, options?: ErrorOptions) {
    super(`${file}${place ? `, ${place}` : ''}: ${problem}. ${cure}`, options);
    this.file = file;
    this.place = place;
    this.problem = problem;
    this.cure = cure;
  }
}

/** Throws an `InputError` that names no place within the file or flag. */
export function refuse(file: string, problem: string, cure: string): never {
  throw new InputError({ file, problem, cure });
}

/** For `catch`, where whatever reads a bad input later will say what is wrong with it. */
export function passOver(error: unknown): undefined {
  if (!(error instanceof InputError)) throw error;
}
