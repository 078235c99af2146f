// Tells a recording of messages from other inputs, without loading any reader.
import { extname, join } from 'node:path';
import { withFile } from '../../io/binary-file.js';
import { passOver } from '../../io/input-error.js';
import { compareNatural, kindOf, visibleEntries } from '../frames/folder.js';

export type ContainerFormat = 'ros1-bag' | 'mcap' | 'sqlite';

export const RECORDING_NAME = /\.(bag(\.active)?|(mcap|db3)(\.zstd?)?)$/i;
const SQLITE_COMPANION = /\.db3-(wal|shm|journal)$/i;
const MAGIC: Record<ContainerFormat, string> = {
  'ros1-bag': '#ROSBAG V',
  mcap: '\x89MCAP0\r\n',
  sqlite: 'SQLite format 3\0',
};

/** From the file's first bytes. */
export function containerFormatOf(file: string): ContainerFormat | undefined {
  const head = withFile(file, (opened) => opened.read(16)).toString('latin1');
  return (Object.keys(MAGIC) as ContainerFormat[]).find((format) => head.startsWith(MAGIC[format]));
}

/** None where the folder merely holds a recording among other things, as Kalibr's or a data set's may. */
export function recordingFilesIn(folder: string): string[] {
  const names = visibleEntries(folder).map(({ name }) => name);
  const parts = names.filter((name) => RECORDING_NAME.test(name)).sort(compareNatural);
  const isBag =
    names.includes('metadata.yaml') || names.every((name) => RECORDING_NAME.test(name) || SQLITE_COMPANION.test(name));
  return isBag ? parts.map((name) => join(folder, name)) : [];
}

/** Whether the path is a ROS 1 bag, an MCAP or .db3 file, or a ROS 2 bag's folder. */
export function isMessageRecording(path: string): boolean {
  try {
    const kind = kindOf(path);
    if (kind !== 'file') return kind === 'folder' && recordingFilesIn(path).length > 0;
    if (RECORDING_NAME.test(path)) return true;
    const format = containerFormatOf(path);
    // Many other things are SQLite files, COLMAP's database.db among them.
    return format !== undefined && (format !== 'sqlite' || extname(path) === '.sqlite3');
  } catch (error) {
    return passOver(error) ?? false;
  }
}
