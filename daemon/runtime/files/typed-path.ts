// Paths as people type them, also in scripts that were written on Windows.
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, resolve, sep } from "node:path";
import { attempt, UserError } from "../../base/errors.js";

/** Whether a name here starts with these very letters: a file may be given without its extension or number. */
function namesSomething(path: string): boolean {
  if (existsSync(path)) return true;
  return attempt(() => readdirSync(dirname(path)).some((name) => name.startsWith(basename(path)))) ?? false;
}

/** Where a backslash is a letter of a name, it still parts folders if it follows the name of one. */
export function resolveTyped(directory: string, typed: string): string {
  const path = typed.replace(/^~(?=$|[/\\])/, homedir);
  const literal = resolve(directory, path);
  if (sep === "\\" || !path.includes("\\") || namesSomething(literal)) return literal;
  if (/^([a-z]:\\|\\\\)/i.test(path))
    throw new UserError(`${typed} is a path of Windows; give one of this system, with / between the folders`, {
      kind: "bad_argument",
    });
  const head = path.slice(0, path.indexOf("\\"));
  const isFolder = head !== "" && existsSync(`${resolve(directory, head)}/`);
  return isFolder ? resolve(directory, path.replaceAll("\\", "/")) : literal;
}

/** A folder with such a name is a slip of the pen, and awkward to delete. */
export function requirePlainFolderName(folder: string): void {
  const name = basename(folder);
  if (name.includes("\\"))
    throw new UserError(`The folder ${folder} is not made, as its name has a backslash; put / between folders`, {
      kind: "bad_argument",
      path: folder,
    });
  if (/^"|^'[^']*$/.test(name))
    throw new UserError(`The folder ${folder} is not made, as its name has a stray quote; write "-out=my folder"`, {
      kind: "bad_argument",
      path: folder,
    });
}
