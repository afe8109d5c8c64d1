// Catalogues on this machine: where a setting says, or else where their programs and packages put them.
import { existsSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";
import type { CatalogueSource } from "../../../base/core-types.js";
import { attempt } from "../../../base/errors.js";
import type { SettingName } from "../../../model/settings/settings.js";
import type { Column } from "../../../model/sky/objects.js";
import { isFile } from "../../../runtime/files/names.js";
import type { Workspace } from "../../../runtime/task.js";

/** A catalogue of stars in files on this machine. */
export interface Installed {
  title: string;
  source: CatalogueSource;
  columns: Column[];
  /** Whether it has as many stars as a small field needs. */
  deep: boolean;
}

type PathSetting = Extract<SettingName, `core.catalogue_${string}` | `astrometry.${string}_dir`>;

/** The folders of programs' data: the user's first, then the system's. */
export function dataFolders(): string[] {
  const { XDG_DATA_HOME, XDG_DATA_DIRS, LOCALAPPDATA } = process.env;
  const own: Partial<Record<NodeJS.Platform, string>> = {
    win32: LOCALAPPDATA,
    darwin: join(homedir(), "Library", "Application Support"),
  };
  const system = XDG_DATA_DIRS ? XDG_DATA_DIRS.split(delimiter) : ["/usr/local/share", "/usr/share"];
  return [XDG_DATA_HOME || own[process.platform] || join(homedir(), ".local", "share"), ...system];
}

/** The existing paths of a catalogue: that of its setting if one is set, or else the usual places. */
export function locate(workspace: Workspace, setting: PathSetting, ...usual: string[]): string[] {
  const given = workspace.settings.get(setting);
  const everywhere = dataFolders().flatMap((folder) => usual.map((name) => join(folder, name)));
  // Siril's configuration file names places in the user's folder whether or not they exist.
  const isUsual = everywhere.includes(given);
  return (given && !isUsual ? [workspace.resolve(given)] : everywhere).filter((path) => existsSync(path));
}

/** The files in these folders whose names match. */
export function filesIn(folders: string[], pattern: RegExp): string[] {
  const names = (folder: string): string[] => attempt(() => readdirSync(folder).sort()) ?? [];
  const paths = folders.flatMap((folder) =>
    names(folder).flatMap((name) => (pattern.test(name) ? join(folder, name) : [])),
  );
  return paths.filter(isFile);
}

/** Siril's extract of Gaia, if it is installed. */
export function installedGaia(workspace: Workspace): Installed | undefined {
  const usual = ["siril/siril_cat_healpix8_astro.dat", "siril/gaia_astrometric.dat"];
  const path = locate(workspace, "core.catalogue_gaia_astro", ...usual).find(isFile);
  const columns: Column[] = ["ra", "dec", "pmra", "pmdec", "mag", "teff"];
  return path ? { title: "Gaia DR3 astrometry", source: { kind: "healpix", path }, columns, deep: true } : undefined;
}

/** KStars' star files, if any is installed. `trixel` keeps one cell of their mesh. */
export function installedKstars(workspace: Workspace, trixel?: number): Installed | undefined {
  const file = (setting: PathSetting, name: string): string | undefined =>
    locate(workspace, setting, `kstars/${name}`).find(isFile);
  const tycho = file("core.catalogue_tycho2", "deepstars.dat");
  const nomad = file("core.catalogue_nomad", "USNO-NOMAD-1e8.dat");
  const bright = [
    file("core.catalogue_namedstars", "namedstars.dat"),
    file("core.catalogue_unnamedstars", "unnamedstars.dat"),
  ];
  const paths = [...bright, tycho, nomad].filter((path) => path !== undefined);
  if (paths.length === 0) return undefined;
  return {
    title: nomad ? "Tycho-2+NOMAD" : tycho ? "Tycho-2" : "KStars bright stars",
    source: { kind: "kstars", paths, trixel },
    columns: ["ra", "dec", "pmra", "pmdec", "mag", "bmag"],
    deep: nomad !== undefined,
  };
}

function installedIndexes(workspace: Workspace): Installed | undefined {
  const paths = filesIn(
    locate(workspace, "astrometry.index_dir", "astrometry", "kstars/astrometry"),
    /^index-.*\.fits$/,
  );
  if (paths.length === 0) return undefined;
  return {
    title: "astrometry.net index",
    source: { kind: "index", paths },
    columns: ["ra", "dec", "mag"],
    deep: false,
  };
}

/** Every installed catalogue, the deepest first. */
export function installedCatalogues(workspace: Workspace): Installed[] {
  const kstars = installedKstars(workspace);
  const indexes = installedIndexes(workspace);
  const others = kstars?.title.startsWith("Tycho-2") ? [kstars, indexes] : [indexes, kstars];
  return [installedGaia(workspace), ...others].filter((catalogue) => catalogue !== undefined);
}
