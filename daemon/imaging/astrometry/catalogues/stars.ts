// Stars from any catalogue, and which catalogues to try.
import type { CatalogueSource, CatalogueStar } from "../../../base/core-types.js";
import { UserError } from "../../../base/errors.js";
import type { Frame } from "../../../model/frame.js";
import { middleOf } from "../../../model/headers/exposure.js";
import type { Column, Cone, SkyObject } from "../../../model/sky/objects.js";
import type { Task, Workspace } from "../../../runtime/task.js";
import { installedCatalogues, installedGaia, type Installed } from "./installed.js";
import { Unavailable } from "./requests.js";
import { selectCone, TAP_CATALOGUES, type TapCatalogue, type TapName } from "./tap.js";

export type Catalogue = Installed | TapCatalogue;
export type CatalogueName = TapName | "localgaia";

/** An offset from the limit that suits the field, or a limit. */
export type MagnitudeLimit = { offset: number } | { absolute: number };

/** The default magnitude limit aims at this many stars in the image. */
const STARS_IN_A_FIELD = 1000;
/** Bounds the memory and the time that a wide, deep search takes. */
const MAX_STARS = 200_000;
const J2000_JULIAN_DATE = 2_451_545;
/** Below this, the core's magnitude is only a rank, from an index that has no magnitudes. */
const MIN_REAL_MAGNITUDE = -100;

export function isInstalled(catalogue: Catalogue): catalogue is Installed {
  return "source" in catalogue;
}

/** What the catalogue says of each object. */
export function columnsOf(catalogue: Catalogue): Column[] {
  return isInstalled(catalogue) ? catalogue.columns : (Object.keys(catalogue.columns) as Column[]);
}

/** Whether the catalogue gives a B magnitude or a temperature. */
export function hasColours(catalogue: Catalogue): boolean {
  return columnsOf(catalogue).some((column) => column === "bmag" || column === "teff");
}

/** The year that its places are for. */
export function epochOf(catalogue: Catalogue): number {
  if (!isInstalled(catalogue)) return catalogue.epoch ?? 2000;
  return catalogue.source.kind === "healpix" ? TAP_CATALOGUES.gaia.epoch : 2000;
}

/** The catalogue of this name. It throws for a local one that is not installed. */
export function named(name: CatalogueName, workspace: Workspace): Catalogue {
  const catalogue = name === "localgaia" ? installedGaia(workspace) : TAP_CATALOGUES[name];
  if (!catalogue)
    throw new UserError("The local Gaia catalogue is not installed; core.catalogue_gaia_astro names its file", {
      kind: "not_found",
    });
  return catalogue;
}

/** The catalogues to try, in order: the named one, else a deep local one, else `usual`. Local ones follow, for when a service is out of reach. */
export function preferred(name: CatalogueName | undefined, usual: TapName, workspace: Workspace): Catalogue[] {
  const local = installedCatalogues(workspace);
  if (name) return [named(name, workspace), ...(name === "localgaia" ? [] : local)];
  return local.some(({ deep }) => deep) ? local : [TAP_CATALOGUES[usual], ...local];
}

/** What `use` gives for the first catalogue that can be reached. */
export async function withFirstAvailable<T>(
  [catalogue, ...others]: Catalogue[],
  task: Task,
  use: (catalogue: Catalogue) => Promise<T>,
): Promise<T> {
  if (!catalogue) throw new UserError("No catalogue of stars is installed", { kind: "not_found" });
  return use(catalogue).catch((error: unknown) => {
    if (!(error instanceof Unavailable) || !others[0]) throw error;
    task.log(`Warning: ${error.message}. The local catalogue ${others[0].title} is used instead of ${catalogue.title}`);
    return withFirstAvailable(others, task, use);
  });
}

/** The faintest magnitude to use for a field. The mean sky has one star in a square degree down to magnitude 8, and 2.6 times more with each further magnitude. */
export function limitFor(squareDegrees: number, given: MagnitudeLimit = { offset: 0 }): number {
  if ("absolute" in given) return given.absolute;
  return Math.min(Math.max(8 + Math.log10(STARS_IN_A_FIELD / squareDegrees) / 0.42, 7), 20) + given.offset;
}

/** The year in which the frame was taken, with its fraction, if its date is believable. */
export function yearOf(frame: Frame): number | undefined {
  const date = middleOf(frame.header);
  const year = date && 2000 + (date - J2000_JULIAN_DATE) / 365.25;
  // A camera without a clock starts in 1970.
  return year && year > 1985 && year < 2200 ? year : undefined;
}

/** What the core reads the stars of a cone from. */
export async function sourceOf(catalogue: Catalogue, cone: Cone, limit: number, task: Task): Promise<CatalogueSource> {
  if (isInstalled(catalogue)) return catalogue.source;
  const objects = await selectCone(catalogue, cone, limit, task);
  const stars = objects.flatMap(({ mag, ...rest }) => (mag === undefined ? [] : { ...rest, mag }));
  return { kind: "listed", stars, epoch: epochOf(catalogue) };
}

function asObject(star: CatalogueStar): SkyObject {
  const known = { ...star, mag: star.mag < MIN_REAL_MAGNITUDE ? null : star.mag };
  return Object.fromEntries(Object.entries(known).filter(([, value]) => value !== null)) as unknown as SkyObject;
}

/** The stars of a cone, brightest first, and moved to where they were in `year`. */
export async function starsIn(
  catalogue: Catalogue,
  cone: Cone,
  limit: number,
  task: Task,
  year?: number,
): Promise<SkyObject[]> {
  const request = { source: await sourceOf(catalogue, cone, limit, task), limit, year };
  const stars = await task.run("catalogueStars", {
    catalogue: request,
    centre: cone,
    radius: cone.radius,
    most: MAX_STARS,
  });
  if (stars.length === MAX_STARS) task.log(`Warning: only the brightest ${MAX_STARS} stars are used`);
  if (stars.some(({ mag }) => mag < MIN_REAL_MAGNITUDE))
    task.log(`Warning: the ${catalogue.title} has no magnitudes, so stars of any brightness are given`);
  return stars.map(asObject);
}

/** At least the objects of the cone, with all that the catalogue says of them. */
export function objectsIn(catalogue: Catalogue, cone: Cone, limit: number, task: Task): Promise<SkyObject[]> {
  return isInstalled(catalogue) ? starsIn(catalogue, cone, limit, task) : selectCone(catalogue, cone, limit, task);
}
