// Telling whether a file is still what it was, without reading it.
import { statSync, type Stats } from "node:fs";
import { attempt } from "../../base/errors.js";

/** What the system says of a file at one moment. Times are in milliseconds since 1970. */
export interface FileState {
  size: number;
  /** When its content was written. Programs can set this, and a careful copy keeps it. */
  modified: number;
  /** When anything last happened to it, a rename or a new hard link included. No program can set this back. */
  changed: number;
  /** All of the above with the device and the inode. It holds on this machine only, so it is never stored. */
  identity: string;
}

/** Follows symbolic links, and throws if there is no such file. */
export function fileState(path: string): FileState {
  const { dev, ino, size, mtimeMs: modified, ctimeMs: changed } = statSync(path);
  return { size, modified, changed, identity: `${dev} ${ino} ${size} ${modified} ${changed}` };
}

/** The same for every name of a file, and different after any change to it. A missing file has none. */
export function fileIdentity(path: string): string | undefined {
  return attempt(() => fileState(path))?.identity;
}

/**
 * A file's size and time of modification, which survive a move to another disk; empty for a missing file.
 * Live journals store this text, so its form must not change.
 */
export function fileVersion(path: string): string {
  const stats = attempt(() => statSync(path));
  return stats ? versionOf(stats) : "";
}

/** The same, for a file that has been looked at already. */
export function versionOf({ size, mtimeMs }: Stats): string {
  return `${size} ${mtimeMs}`;
}
