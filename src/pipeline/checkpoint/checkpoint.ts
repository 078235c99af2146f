import {
  appendFileSync,
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
} from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import { writeFileAtomically } from '../../io/atomic-write.js';
import { whileReading } from '../../io/binary-file.js';

export const CHECKPOINT_FILE = '.rigpath-checkpoint';
/** A record's length and checksum. */
const PREFIX_BYTES = 8;
/** The checkpoint, and those of other runs that were set aside for it. */
const CHECKPOINT_NAME = /^\.rigpath-checkpoint(-\d+)?$/;
const MILLISECONDS_BETWEEN_WRITES = 500;

function framed(record: unknown): Buffer[] {
  const body = serialize(record);
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32LE(body.length, 0);
  prefix.writeUInt32LE(crc32(body), 4);
  return [prefix, body];
}

/** Each whole record, with the offset of its end. A kill may have cut the last one. */
function* readRecords(path: string): Generator<[record: unknown, end: number]> {
  const file = openSync(path, 'r');
  try {
    const { size } = fstatSync(file);
    const prefix = Buffer.alloc(PREFIX_BYTES);
    for (let at = 0; readSync(file, prefix, 0, PREFIX_BYTES, at) === PREFIX_BYTES;) {
      const length = prefix.readUInt32LE(0);
      if (length === 0 || at + PREFIX_BYTES + length > size) return;
      const body = Buffer.allocUnsafeSlow(length);
      readSync(file, body, 0, length, at + PREFIX_BYTES);
      if (crc32(body) !== prefix.readUInt32LE(4)) return;
      yield [deserialize(body), (at += PREFIX_BYTES + length)];
    }
  } finally {
    closeSync(file);
  }
}

function fingerprintIn(path: string): unknown {
  const [first] = readRecords(path);
  return first?.[0];
}

/**
 * A run's progress, as records in a hidden file of its output folder. The first record names the run's inputs.
 * A checkpoint that is found there and not used is set aside, and stays until its own run has finished.
 */
export class Checkpoint {
  /** Whether it holds the work of an earlier process. */
  isResumed = false;
  /** Whether this run has records on disk. */
  exists = false;
  private readonly path: string;
  private unwritten: Buffer[] = [];
  private writtenAt = performance.now();
  private isBroken = false;
  /** The file's length as this run left it. */
  private bytes = 0;

  constructor(
    private readonly folder: string,
    private readonly fingerprint: string,
    private readonly resumes: boolean,
    private readonly warn: (message: string) => void,
  ) {
    this.path = join(folder, CHECKPOINT_FILE);
    if (this.ofThisRun().length > 0) {
      if (!resumes)
        warn(`${folder} holds a checkpoint of this run, which starts afresh. To go on from it, stop and add --resume`);
    } else if (this.stored().length > 0)
      warn(
        `the checkpoint in ${folder} is of other inputs or settings, so the run starts afresh. It is kept for its own command with --resume; if that is not needed, delete ${this.path}*`,
      );
    else if (resumes) warn(`there is no checkpoint in ${folder}, so the run starts afresh`);
  }

  /** What an interrupted run of the same inputs recorded. Read it to its end before adding to it. */
  *earlier<Record>(): Generator<Record> {
    const [longest] = this.resumes ? this.ofThisRun().sort((a, b) => statSync(b).size - statSync(a).size) : [];
    if (!longest) return;
    this.isResumed = this.exists = true;
    let length = 0;
    for (const [record, end] of readRecords(longest)) {
      if (length > 0) yield record as Record;
      length = end;
    }
    this.guarded(() => {
      truncateSync(longest, length);
      this.bytes = length;
      if (longest === this.path) return;
      this.setAside();
      renameSync(longest, this.path);
    });
  }

  append(record: unknown): void {
    if (this.isBroken) return;
    this.unwritten.push(...framed(record));
    if (performance.now() - this.writtenAt > MILLISECONDS_BETWEEN_WRITES) this.flush();
  }

  flush(): void {
    const chunks = this.unwritten.splice(0);
    this.writtenAt = performance.now();
    if (chunks.length === 0) return;
    this.guarded(() => {
      mkdirSync(this.folder, { recursive: true });
      if (!this.exists) {
        this.setAside();
        writeFileAtomically(this.path, [...framed(this.fingerprint), ...chunks]);
      } else if (this.isUntouched()) appendFileSync(this.path, Buffer.concat(chunks));
      else throw new Error(`another run is using ${this.folder}`);
      this.bytes = statSync(this.path).size;
      this.exists = true;
    });
  }

  /** Removes what this process recorded. */
  discard(): void {
    if (this.exists && this.isUntouched()) rmSync(this.path, { force: true });
    this.exists = false;
  }

  /** Once the results are written, no checkpoint of this run is needed. */
  remove(): void {
    for (const path of this.ofThisRun()) rmSync(path, { force: true });
  }

  private isUntouched(): boolean {
    return statSync(this.path, { throwIfNoEntry: false })?.size === this.bytes;
  }

  private stored(): string[] {
    const entries = existsSync(this.folder) ? readdirSync(this.folder, { withFileTypes: true }) : [];
    return entries
      .filter((entry) => entry.isFile() && CHECKPOINT_NAME.test(entry.name))
      .map(({ name }) => join(this.folder, name));
  }

  private ofThisRun(): string[] {
    return this.stored().filter((path) => whileReading(path, () => fingerprintIn(path)) === this.fingerprint);
  }

  private setAside(): void {
    let count = 1;
    while (existsSync(`${this.path}-${count}`)) count++;
    if (existsSync(this.path)) renameSync(this.path, `${this.path}-${count}`);
  }

  /** A run goes on without its checkpoint. What was recorded stays good, since a cut record is dropped. */
  private guarded(write: () => void): void {
    if (this.isBroken) return;
    try {
      write();
    } catch (error) {
      this.isBroken = true;
      this.warn(`no further checkpoint is kept, so the work from here cannot be resumed: ${(error as Error).message}`);
    }
  }
}
