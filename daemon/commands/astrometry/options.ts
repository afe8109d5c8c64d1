// The words and options that the solving commands share.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { NUMBER } from "../../base/numbers.js";
import { asThemselves, choice, flag, integer, number, optionalFile, remaining, text } from "../../base/schemas.js";
import type { CatalogueName, MagnitudeLimit } from "../../imaging/astrometry/catalogues/stars.js";
import type { SolveOptions } from "../../imaging/astrometry/solve.js";
import { parseSky, type Sky } from "../../model/sky/coordinates.js";

/** The words that say where the search starts. `parseCentre` reads them. */
export const centreWords = remaining("[RA,DEC]");

/** The value of `-limitmag`: a magnitude or, with a sign, an offset from the one that suits the field. */
export const magnitudeLimit = z
  .string({ error: "needs a value" })
  .refine((word) => NUMBER.test(word) && Math.abs(Number(word)) <= 30, "must be a magnitude, or an offset with a sign")
  .transform((word): MagnitudeLimit => (/^[+-]/.test(word) ? { offset: Number(word) } : { absolute: Number(word) }))
  .describe("[+-]MAG")
  .optional();

/** An optional choice of catalogue, in any letter case. */
export function catalogueChoice<const T extends string>(
  meanings: Record<string, T>,
): z.ZodType<T | undefined, string | undefined> {
  const schema = choice(meanings);
  return text
    .toLowerCase()
    .pipe(schema)
    .describe(schema.description ?? "")
    .optional();
}

/** The options that every solving command has, `pcc` included. */
export const hintOptions = {
  focal: number(1, 1e6).describe("MM").optional(),
  pixelsize: number(0.01, 1000).describe("MICRONS").optional(),
  // One client adds a factor.
  downscale: z
    .union([z.literal(true), integer(1, 100)], { error: "takes no value" })
    .optional()
    .transform((given) => given !== undefined && given !== 1)
    .describe(""),
};

/** The options of `platesolve` and `seqplatesolve`. */
export const solveOptions = {
  force: flag,
  ...hintOptions,
  order: integer(1, 5).describe("N").optional(),
  radius: number(0, 30).describe("DEGREES").optional(),
  disto: optionalFile,
  limitmag: magnitudeLimit,
  catalog: catalogueChoice<CatalogueName>({
    ...asThemselves("tycho2", "nomad", "localgaia", "gaia", "ppmxl", "apass"),
    brightstars: "bsc",
    bsc: "bsc",
  }),
  nocrop: flag,
  localasnet: flag,
  blindpos: flag,
  blindres: flag,
};

/** Throws for a centre that is unreadable, and for options that do not suit the chosen solver. */
export function checkSolver(values: Omit<SolveOptions, "centres"> & { rest: string[] }): void {
  const { localasnet, blindpos, blindres, catalog, limitmag } = values;
  parseCentre(values.rest);
  if (!localasnet && (blindpos || blindres)) throw new UserError("-blindpos and -blindres need -localasnet");
  if (localasnet && (catalog || limitmag)) throw new UserError("-catalog and -limitmag do not go with -localasnet");
}

/** The centre in `RA,DEC` or `RA DEC`, as a list that is empty without words. */
export function parseCentre(words: string[]): Sky[] {
  if (words.length === 0) return [];
  const whole = words.map((word) => word.trim()).join(" ");
  const parts = whole.includes(",") ? whole.split(",") : words.length === 2 ? words : whole.split(" ");
  const centre = parts.length === 2 ? parseSky(parts[0], parts[1]) : undefined;
  if (!centre) throw new UserError(`'${whole}' is not a place on the sky: give degrees, or 05:35:17,-05:23:28`);
  return [centre];
}
