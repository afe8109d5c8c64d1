// Objects by their names: from lists on this machine, else from SIMBAD.
import { join } from "node:path";
import { errorText, present, UserError } from "../../../base/errors.js";
import { csvLine } from "../../../base/text/csv.js";
import { withPlainMinus } from "../../../base/text/numerals.js";
import { readText } from "../../../base/text/read.js";
import { readTable } from "../../../base/text/table.js";
import { objectFrom, type SkyObject } from "../../../model/sky/objects.js";
import { isFile } from "../../../runtime/files/names.js";
import { Outputs } from "../../../runtime/files/outputs.js";
import type { Task } from "../../../runtime/task.js";
import { dataFolders, filesIn, locate } from "./installed.js";
import { select, TAP_CATALOGUES } from "./tap.js";

export type Named = SkyObject & { aliases: string[] };

/** Reads a CSV file with the columns `ra` and `dec`. Its column `alias` has other names, with slashes between them. */
export async function readObjects(path: string, task: Task): Promise<Named[]> {
  const table = await readTable(path, task.signal);
  const { rows, column } = table.under("ra", "dec");
  return rows.map((row) => {
    const cell = (name: string): string | undefined => row.cells[column(name)];
    const decimal = (name: string): string | undefined =>
      name === "name" ? cell(name) : withPlainMinus(cell(name) ?? "").replace(",", ".");
    const object = objectFrom(decimal) ?? table.fail(row, "ra and dec are not a place on the sky");
    return { ...object, aliases: cell("alias")?.split("/") ?? [] };
  });
}

const OWN_HEADING = "# starpipe-names version 2\nname,ra,dec,mag,bmag,alias,pmra,pmdec";
/** Version 1 lacks the last two columns, and its rows are valid under the new heading. */
const OLD_HEADING = /^# starpipe-names version 1\r?\nname,ra,dec,mag,bmag,alias(?=\r?$)/m;

function ownList(): string {
  return join(present(dataFolders()[0]), "starpipe", "catalogue", "found.csv");
}

/** `M 31` is `m31`, and `NGC 0224` is `ngc224`. */
function simplified(name: string): string {
  return name.toLowerCase().replace(/(?<=^[a-z]+\s*)0+(?=\d)|\s/g, "");
}

async function listed(name: string, task: Task): Promise<SkyObject | undefined> {
  const folders = locate(task, "astrometry.names_dir", "starpipe/catalogue", "siril/catalogue");
  for (const path of new Set([...filesIn(folders, /^(?!constellations).*\.csv$/i), ...[ownList()].filter(isFile)])) {
    const objects = await readObjects(path, task).catch((error: unknown) => {
      task.signal.throwIfAborted();
      task.log(`Warning: ${errorText(error)}`);
    });
    const found = objects?.find((object) =>
      [object.name ?? "", ...object.aliases].map(simplified).includes(simplified(name)),
    );
    if (found) return found;
  }
  return undefined;
}

/** Adds an object to the user's own list, so that it is found offline too. */
async function remember({ name = "", ra, dec, mag, bmag, pmra, pmdec }: SkyObject, alias: string): Promise<void> {
  const before = isFile(ownList()) ? readText(ownList()).trimEnd().replace(OLD_HEADING, OWN_HEADING) : OWN_HEADING;
  const line = csvLine([name, ra, dec, mag ?? "", bmag ?? "", alias, pmra ?? "", pmdec ?? ""]);
  await Outputs.write((outputs) => outputs.writeText(ownList(), `${before}\n${line}\n`));
}

/** The object of this name, at its place of the year 2000: from the local lists, or else from SIMBAD. */
export async function findObject(name: string, task: Task): Promise<SkyObject> {
  const known = await listed(name, task);
  if (known) return known;
  task.log(`Searching ${name} in SIMBAD`);
  const clauses = `JOIN ident ON ident.oidref = basic.oid WHERE id = '${name.replaceAll("'", "''")}'`;
  const [found] = await select(TAP_CATALOGUES.simbad, clauses, task);
  if (!found) throw new UserError(`Object ${name} not found`, { kind: "not_found" });
  await remember(found, name).catch((error: unknown) => task.log(`Warning: ${name} is not kept: ${errorText(error)}`));
  return found;
}
