// ROS 2's .db3 files. Every release starts its tables alike: topics (id, name, type, serialization_format) and
// messages (id, topic_id, timestamp, data).
import { statSync } from 'node:fs';
import { refuse } from '../../io/input-error.js';
import { channelOf, Damage, passOverDamage } from './container.js';
import type { Channel, FileBytes, MessagePlace, ScanListener, Shortfall } from './container.js';
import { SqliteFile, type Row } from './sqlite-file.js';

const SCHEMA_PAGE = 1;

function dataOf({ values }: Row): { at: number; length: number } {
  const data = values[3];
  if (typeof data !== 'object' || data === null) throw new Damage('The row holds no message');
  return data;
}

export function readSqliteMessage(file: FileBytes, place: MessagePlace): Buffer {
  const row = new SqliteFile(file).rowAt(place.at);
  const { at, length } = dataOf(row);
  return row.read(at, length);
}

export async function scanRos2Sqlite(file: FileBytes, listener: ScanListener): Promise<Shortfall> {
  const hasLog = (statSync(`${file.path}-wal`, { throwIfNoEntry: false })?.size ?? 0) > 0;
  if (hasLog)
    refuse(
      file.path,
      'the recording was not closed, and its last messages are in the -wal file beside it',
      'Move them in with: sqlite3 FILE "PRAGMA wal_checkpoint(TRUNCATE)".',
    );
  const database = new SqliteFile(file);
  let lostRows = 0;
  const visitRows = async (root: number, visit: (row: Row, place: number) => void): Promise<void> => {
    for (const place of database.rowPlaces(root)) {
      try {
        visit(database.rowAt(place), place);
      } catch (error) {
        passOverDamage(error);
        lostRows++;
      }
      await listener.reached(place);
    }
  };

  const roots = new Map<unknown, number>();
  await visitRows(SCHEMA_PAGE, ({ values: [kind, name, , root] }) => {
    if (kind === 'table' && typeof root === 'bigint') roots.set(name, Number(root));
  });
  if (!roots.has('topics') || !roots.has('messages'))
    refuse(file.path, 'this database has no tables of topics and messages', "Give a ROS 2 bag's .db3 file, whole.");
  const channels = new Map<number, Channel>();
  await visitRows(roots.get('topics')!, ({ id, values: [, name, type, encoding] }) => {
    if (typeof name === 'string' && typeof type === 'string' && typeof encoding === 'string')
      channels.set(id, channelOf(name, type, encoding));
  });
  await visitRows(roots.get('messages')!, (row, place) => {
    const [, topic, recorded] = row.values;
    const channel = typeof topic === 'bigint' && channels.get(Number(topic));
    if (!channel || typeof recorded !== 'bigint') throw new Damage('The row holds no message');
    const { at, length } = dataOf(row);
    listener.message(channel, recorded, { at: place, length }, (count) => row.read(at, Math.min(count, length)));
  });
  return { isUnfinished: database.isCut, damaged: database.isCut ? 0 : lostRows + database.lostPages };
}
