import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { asThemselves, flag, number, text } from "../../base/schemas.js";
import { csvLine } from "../../base/text/csv.js";
import { installedKstars } from "../../imaging/astrometry/catalogues/installed.js";
import { findObject } from "../../imaging/astrometry/catalogues/names.js";
import { Unavailable } from "../../imaging/astrometry/catalogues/requests.js";
import { objectsIn, withFirstAvailable, yearOf } from "../../imaging/astrometry/catalogues/stars.js";
import { TAP_CATALOGUES } from "../../imaging/astrometry/catalogues/tap.js";
import { coneOf, inImage, requireSolution } from "../../imaging/astrometry/field.js";
import { separation } from "../../model/sky/coordinates.js";
import { colourIndex, movedTo, type Cone, type SkyObject } from "../../model/sky/objects.js";
import { pixelScale } from "../../model/sky/wcs.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { label } from "../framework/data.js";
import { saveLines } from "../framework/saving.js";
import { describeMark, markData, markSchema } from "./marks.js";
import { catalogueChoice } from "./options.js";

/** In degrees: entries of two catalogues this close are one star. */
const SAME_STAR_DEGREES = 5 / 3600;
/** From the epoch of most catalogues to that of Gaia. APASS lies between. */
const CATALOGUE_YEARS = Array.from({ length: 17 }, (_, index) => 2000 + index);
/** The faintest magnitude that is fetched for a target of unknown brightness. */
const DEEP_LIMIT = 17;
/** The catalogues of variable stars, in the order of their bits in `photometry.discard_var_catalogues`. */
const VARIABLE_LISTS = [TAP_CATALOGUES.gcvs, TAP_CATALOGUES.vsx, TAP_CATALOGUES.varisum];

async function knownVariables(cone: Cone, limit: number, context: Context): Promise<SkyObject[]> {
  const bits = context.settings.get("photometry.discard_var_catalogues");
  let variables: SkyObject[] = [];
  for (const list of VARIABLE_LISTS.filter((_, bit) => bits & (1 << bit))) {
    try {
      variables = variables.concat(await objectsIn(list, cone, limit, context));
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      context.log(`Warning: the stars of ${list.title} are not ruled out. ${error.message}`);
    }
  }
  return variables;
}

function isSame(a: SkyObject, b: SkyObject): boolean {
  return Math.abs(a.dec - b.dec) < SAME_STAR_DEGREES && separation(a, b) < SAME_STAR_DEGREES;
}

/** Catalogues without motions have a star where it was when they were made: in one of the years of `CATALOGUE_YEARS`. */
function trackOf(star: SkyObject): SkyObject[] {
  return CATALOGUE_YEARS.map((year) => movedTo(star, year));
}

export const findcompstarsCommand = defineCommand({
  name: "findcompstars",
  help: [
    "Finds stars in the loaded, solved image to compare the star NAME with, nearest first: within `-dvmag` (3) of its V magnitude and `-dbv` (0.5) of its B-V, with an error of at most `-emag` (0.03), and not known to vary.",
    "They come from APASS, or from NOMAD, which gives no errors; the KStars files stand in when those are out of reach. `-narrow` keeps to the largest circle in the image, and `-wide` takes all of it, as is usual.",
    "`-out` writes the list for `light_curve -ninastars=`; `-out=auto` names it after the star and the criteria.",
  ],
  words: { name: text },
  options: {
    narrow: flag,
    wide: flag,
    catalog: catalogueChoice(asThemselves("apass", "nomad")),
    dvmag: number(0, 6).describe("MAG").default(3),
    dbv: number(0, 0.7).describe("MAG").default(0.5),
    emag: number(0, 0.1).describe("MAG").default(0.03),
    out: text.describe("FILE|auto").optional(),
  },
  needs: "image",
  validate({ narrow, wide }) {
    if (narrow && wide) throw new UserError("-narrow does not go with -wide");
  },
  data: z.object({
    catalogue: label("The title of the catalogue that was used"),
    target: markSchema.describe("The star NAME"),
    stars: z.array(markSchema).describe("The comparison stars, nearest first"),
  }),
  async run({ name, narrow, catalog = "apass", dvmag, dbv, emag, out }, context) {
    const { image } = context;
    const wcs = requireSolution(image);
    const year = yearOf(image);
    const listedTarget = await findObject(name, context);
    const track = trackOf(listedTarget);
    const [named] = inImage([movedTo(listedTarget, year)], wcs, image);
    if (!named) throw new UserError(`${name} lies outside ${image.name}`);
    const cone = coneOf(wcs, image);
    const limit = named.mag === undefined ? DEEP_LIMIT : named.mag + dvmag + 1;
    const catalogues = [TAP_CATALOGUES[catalog], installedKstars(context.session) ?? []].flat();
    const { title, listed } = await withFirstAvailable(catalogues, context, async (catalogue) => ({
      title: catalogue.title,
      listed: await objectsIn(catalogue, cone, limit, context),
    }));

    const target = [listedTarget, ...listed].find(
      (star) => track.some((place) => isSame(star, place)) && colourIndex(star) !== undefined,
    );
    const mag = target?.mag;
    const colour = target && colourIndex(target);
    if (mag === undefined || colour === undefined)
      throw new UserError(`The B and V magnitudes of ${name} are not known`);
    const radius = narrow ? (Math.min(image.width, image.height) * pixelScale(wcs)) / 7200 : Infinity;
    const alike = listed.filter(
      (star) =>
        Math.abs((star.mag ?? NaN) - mag) <= dvmag &&
        Math.abs((colourIndex(star) ?? NaN) - colour) <= dbv &&
        (star.e_mag ?? 0) <= emag &&
        separation(star, cone) <= radius,
    );
    const unfit = [named, ...track, ...(await knownVariables(cone, limit, context))];
    const steady = await mapYielding(alike, context.signal, (star) =>
      unfit.some((other) => isSame(star, other)) ? [] : [movedTo(star, year)],
    );
    const stars = inImage(steady.flat(), wcs, image).sort((a, b) => separation(a, named) - separation(b, named));
    if (stars.length === 0)
      throw new UserError(`${title} has no star like ${name} in the image; allow more with -dvmag, -dbv or -emag`);

    context.log(`Target ${describeMark({ ...named, name, mag }, image)}, B-V: ${colour.toFixed(2)}`);
    stars.forEach((star, index) => context.log(describeMark({ ...star, name: `Comp star ${index + 1}` }, image)));
    context.log(`${stars.length} comparison stars found in ${title}`);
    const data = {
      catalogue: title,
      target: { ...markData({ ...named, name, mag }, image), colourIndex: colour },
      stars: stars.map((star) => markData(star, image)),
    };
    if (!out) return data;
    const criteria = [dvmag, dbv, emag].map((value) => value.toFixed(2));
    const row = (type: string, starName: string | number, star: SkyObject): string =>
      csvLine([type, starName, star.ra.toFixed(6), star.dec.toFixed(6), Number(star.mag?.toFixed(3))]);
    const lines = [
      `# Comparison stars from ${title}: dVmag ${criteria[0]} dBV ${criteria[1]} emag ${criteria[2]}`,
      "type,name,ra,dec,mag",
      row("Target", name, { ...named, mag }),
      ...stars.map((star, index) => row("Comp1", index + 1, star)),
    ];
    const automatic = `${name.replace(/[^\w+.-]+/g, "_")}_SirilstarList_${criteria.join("_")}_${catalog.toUpperCase()}.csv`;
    if (out === "auto") context.outputs.protect(context.resolve(automatic));
    await saveLines(out === "auto" ? automatic : out, lines, context);
    return data;
  },
});
