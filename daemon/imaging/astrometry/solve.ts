// Finds the plate solution of a frame: its stars, then each catalogue and guess in turn.
import type { FieldStars, UnsolvedField } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";
import { scaling } from "../../model/matrix.js";
import type { Sky } from "../../model/sky/coordinates.js";
import type { Wcs } from "../../model/sky/wcs.js";
import type { Task, Workspace } from "../../runtime/task.js";
import { missedStars } from "../figures/missed-stars.js";
import { forStarSearch, starChannel, starSearch } from "../stars/search.js";
import { installedCatalogues } from "./catalogues/installed.js";
import { Unavailable } from "./catalogues/requests.js";
import {
  isInstalled,
  limitFor,
  preferred,
  sourceOf,
  yearOf,
  type Catalogue,
  type CatalogueName,
  type MagnitudeLimit,
} from "./catalogues/stars.js";
import { TAP_CATALOGUES } from "./catalogues/tap.js";
import {
  aspectOf,
  centresOf,
  requireCentre,
  requireSampling,
  samplingsOf,
  type Hints,
  type Sampling,
} from "./guesses.js";
import { runSolveField } from "./solve-field.js";

/** The options of `platesolve`, under their names there. */
export interface SolveOptions extends Hints {
  order?: number | undefined;
  radius?: number | undefined;
  catalog?: CatalogueName | undefined;
  limitmag?: MagnitudeLimit | undefined;
  nocrop?: boolean;
  downscale?: boolean;
  localasnet?: boolean;
  blindpos?: boolean;
  blindres?: boolean;
  /** Rules out online catalogues, for a caller whose user has not asked for a solution. */
  localOnly?: boolean;
}

/** Where a frame may lie, and at what scale. */
export interface Guess extends Sampling {
  centre: Sky;
}

/** A plate solution, and how it was found. */
export interface Solution {
  wcs: Wcs;
  /** What it was found from. A blind search lacks parts of that. */
  guess: Partial<Guess>;
  /** How well it fits, and to what. */
  summary: string;
}

/** The image is not where it was looked for, or shows too little. */
export class Unsolved extends UserError {}

/** Fewer stars would match some part of the sky by chance. */
const MIN_STARS = 6;
/** In square degrees. Gaia lacks some of the brightest stars, which wider fields are matched by. */
const MAX_GAIA_AREA = 50;

/** The stars that a frame is solved by, in the frame's own pixels even with `downscale`. */
export async function starsOf(frame: Frame, { downscale }: SolveOptions, task: Task): Promise<FieldStars> {
  const { settings } = task;
  const whole = forStarSearch(frame, settings);
  const search = { ...starSearch(settings), channel: starChannel(whole) };
  if (!downscale || Math.min(frame.width, frame.height) < 2)
    return task.run("fieldStars", { recipe: whole.recipe, search });
  const half = { width: frame.width >> 1, height: frame.height >> 1, matrix: scaling(0.5, 0.5) };
  const { recipe } = withStep(whole, { kind: "warp", ...half, interpolation: "linear", clamp: false });
  const { stars, quality } = await task.run("fieldStars", { recipe, search });
  return {
    stars: stars.map(({ x, y, flux, sigma }) => ({ x: 2 * x + 0.5, y: 2 * y + 0.5, flux, sigma: 2 * sigma })),
    quality: { ...quality, fwhm: 2 * quality.fwhm },
  };
}

/** Where to start searching, likeliest first. It throws for a frame that says too little, unless astrometry.net searches. */
export function guessesFor(frame: Frame, options: SolveOptions, workspace: Workspace): Partial<Guess>[] {
  const centres = options.blindpos ? [] : centresOf(frame, options);
  const samplings = options.blindres ? [] : samplingsOf(frame, options, workspace.settings);
  if (options.localasnet) return [{ centre: centres[0], ...samplings[0] }];
  requireCentre(frame, centres);
  requireSampling(frame, samplings);
  return centres.flatMap((centre) => samplings.map((sampling) => ({ centre, ...sampling })));
}

function cataloguesFor(area: number, { catalog, localOnly }: SolveOptions, task: Task): Catalogue[] {
  if (localOnly) return installedCatalogues(task).slice(0, 1);
  if (catalog) return preferred(catalog, "gaia", task).slice(0, 2);
  const [local] = installedCatalogues(task);
  const online = TAP_CATALOGUES[area > MAX_GAIA_AREA ? "tycho2" : "gaia"];
  return local?.deep ? [local] : local ? [local, online] : [online];
}

async function solveWith(
  catalogue: Catalogue,
  frame: Frame,
  field: UnsolvedField,
  guesses: Guess[],
  options: SolveOptions,
  task: Task,
): Promise<Solution | undefined> {
  const { settings } = task;
  const order = options.order ?? settings.get("astrometry.sip_order");
  const radius = isInstalled(catalogue) ? (options.radius ?? settings.get("astrometry.radius")) : 0;
  const seconds = settings.get("astrometry.max_seconds_run") / guesses.length || undefined;
  const scaleRange = settings.get("astrometry.percent_scale_range") / 100;
  for (const reach of new Set([0, guesses.length > 1 ? radius / 4 : radius, radius])) {
    if (reach > 0) task.log(`Attempting a near solve with a radius of ${reach.toFixed(1)} degrees`);
    for (const guess of guesses) {
      const { centre } = guess;
      const scale = guess.scale / 3600;
      const limit = limitFor(frame.width * frame.height * scale ** 2, options.limitmag);
      // An online cone also has the stars of an image that lies half its size away.
      const cone = { ...centre, radius: Math.min(Math.hypot(frame.width, frame.height) * scale, 80) };
      const solved = await task.run("solveField", {
        field,
        catalogue: { source: await sourceOf(catalogue, cone, limit, task), limit, year: yearOf(frame) },
        guess: { centre, radius: reach, scale, scaleRange, aspect: aspectOf(frame), crop: !options.nocrop, seconds },
        order,
      });
      if (!solved) continue;
      const fit = `${solved.pairs} stars of ${catalogue.title} fit to ${solved.residual.toFixed(2)} px`;
      const orderNote =
        solved.order < order ? `; they support no terms above degree ${solved.order}, so those are 0` : "";
      return { wcs: solved.wcs, guess, summary: fit + orderNote };
    }
  }
  return undefined;
}

/** Refuses a frame in which too few stars were found, and says so if it has others that are of no use. */
export async function requireStars(frame: Frame, found: number, task: Task): Promise<void> {
  if (found >= MIN_STARS) return;
  const missed = await missedStars(frame, found, task);
  const reason = missed ? `; ${missed}` : "";
  throw new Unsolved(`${frame.name} shows ${found} stars, and at least ${MIN_STARS} are needed${reason}`);
}

/** Tries each catalogue and guess in turn. It throws `Unsolved` if none matches. */
export async function solve(
  frame: Frame,
  { stars }: FieldStars,
  guesses: Partial<Guess>[],
  options: SolveOptions,
  task: Task,
): Promise<Solution> {
  await requireStars(frame, stars.length, task);
  const field = { stars, width: frame.width, height: frame.height };
  const first = present(guesses[0]);
  if (options.localasnet) {
    const wcs = await runSolveField(frame, stars, { ...options, ...first }, task);
    if (!wcs) throw new Unsolved(`solve-field found no solution for ${frame.name} in the time that it has`);
    return { wcs, guess: first, summary: "Solved by astrometry.net" };
  }

  const complete = guesses.flatMap(({ centre, scale, pixelSize }) =>
    centre && scale ? { centre, scale, pixelSize } : [],
  );
  const catalogues = cataloguesFor(frame.width * frame.height * (present(first.scale) / 3600) ** 2, options, task);
  const tried: string[] = [];
  for (const catalogue of catalogues) {
    try {
      const solution = await solveWith(catalogue, frame, field, complete, options, task);
      if (solution) return solution;
      tried.push(catalogue.title);
      if (options.catalog) break;
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      if (catalogues.length === 1) throw new UserError(`${error.message}; no catalogue of stars is installed either`);
      task.log(`Warning: ${catalogue.title} cannot be used. ${error.message}`);
    }
  }
  throw new Unsolved(`The stars of ${frame.name} match none of ${tried.join(" or ")}; check its centre and its scale`);
}
