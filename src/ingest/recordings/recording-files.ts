// The files that make up a recording: one, or the parts of a bag that was split.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { passOver, refuse } from '../../io/input-error.js';
import { isRecord } from '../../io/json.js';
import { readText } from '../../io/text.js';
import { parseYaml } from '../../io/yaml.js';
import { kindOf, someOf } from '../frames/folder.js';
import { containerFormatOf, recordingFilesIn, type ContainerFormat } from './kind.js';

export interface RecordingFile {
  path: string;
  format: ContainerFormat;
}

const PACKED = /\.zstd?$/i;

/** The list serves only to tell what is missing: a recorder that is killed writes none. */
function missingParts(folder: string): string[] {
  const file = join(folder, 'metadata.yaml');
  try {
    const metadata = kindOf(file) === 'file' ? parseYaml(readText(file), file) : undefined;
    const bag = isRecord(metadata) ? metadata.rosbag2_bagfile_information : undefined;
    const listed: unknown[] = isRecord(bag) && Array.isArray(bag.relative_file_paths) ? bag.relative_file_paths : [];
    const names = listed.map((path) => basename(String(path).replaceAll('\\', '/')).replace(PACKED, ''));
    return names.filter((name) => !existsSync(join(folder, name)));
  } catch (error) {
    return passOver(error) ?? [];
  }
}

export function recordingFiles(path: string, warnings: string[]): RecordingFile[] {
  const isFolder = kindOf(path) === 'folder';
  const all = isFolder ? recordingFilesIn(path) : [path];
  const packed = all.find((file) => PACKED.test(file) && !all.includes(file.replace(PACKED, '')));
  if (packed)
    refuse(
      packed,
      'the file is compressed as a whole, and cannot be read in place',
      'Unpack each such file with zstd -d.',
    );
  const parts = all
    .filter((file) => !PACKED.test(file))
    .map((file) => ({ path: file, format: containerFormatOf(file) }));
  const files = parts.filter((part): part is RecordingFile => part.format !== undefined);
  if (files.length === 0)
    refuse(
      parts[0]?.path ?? path,
      'it is empty, or does not start as a ROS bag, an MCAP file or a SQLite file does',
      'Copy the recording again.',
    );
  for (const part of parts)
    if (!part.format) warnings.push(`${part.path}: it is empty or no recording, and is left out`);
  const missing = isFolder ? missingParts(path) : [];
  if (missing.length > 0) warnings.push(`${path}: metadata.yaml lists ${someOf(missing)}, which the folder lacks`);
  return files;
}
