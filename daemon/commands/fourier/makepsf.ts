import * as z from "zod";
import type { BlindMethod, FittedStar, PsfProfile } from "../../base/core-types.js";
import { present, UserError } from "../../base/errors.js";
import { asThemselves, choice, flag, integer, number, text, type Values } from "../../base/schemas.js";
import type { Kernel } from "../../model/findings.js";
import { stem } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { atMostOne, defineCommand } from "../framework/command.js";
import { count } from "../framework/data.js";
import { starsOfImage } from "../framework/loaded-image.js";
import { asTable, orientedFor, saveKernel, upsideDown } from "./kernels.js";
import { blindPsf, DEFAULT_LAMBDA, DEFAULT_SIDE, loadPsf, MAX_PSF_SIDE } from "./psf.js";

/** The PSF is made from the brightest third of the stars, but from no fewer or more than these. */
const MIN_STARS = 5;
const MAX_STARS = 50;
const PSF_FILE = /\.(fits?|fts|tiff?)$/i;

const options = {
  gaussian: flag,
  moffat: flag,
  disc: flag,
  airy: flag,
  fwhm: number(0.01, 1000).optional(),
  angle: number(-360, 360).optional(),
  ratio: number(0.01, 100).optional(),
  beta: number(0.1, 100).optional(),
  dia: number(1, 1e5).optional(),
  fl: number(1, 1e6).optional(),
  wl: number(100, 30_000).optional(),
  pixelsize: number(0.1, 1000).optional(),
  obstruct: number(0, 99).optional(),
  sym: flag,
  l0: flag,
  si: flag,
  multiscale: flag,
  comp: number(0, 1e6).optional(),
  lambda: number(1e-6, 1e6).optional(),
  ks: integer(3, MAX_PSF_SIDE)
    .refine((side) => side % 2 === 1, "must be odd")
    .optional(),
  savepsf: text.regex(PSF_FILE, "must end in .fit, .fits, .fts or .tif").describe("FILE").optional(),
};
type Options = Values<typeof options>;

/** The options that each way of making a PSF reads. */
const USES = {
  gaussian: ["gaussian", "fwhm", "angle", "ratio", "ks", "savepsf"],
  moffat: ["moffat", "fwhm", "angle", "ratio", "beta", "ks", "savepsf"],
  disc: ["disc", "fwhm", "ks", "savepsf"],
  airy: ["airy", "dia", "fl", "wl", "pixelsize", "obstruct", "ks", "savepsf"],
  stars: ["sym", "ks", "savepsf"],
  l0: ["l0", "multiscale", "lambda", "ks", "savepsf"],
  si: ["si", "ks", "savepsf"],
  load: ["savepsf"],
  save: [],
  clear: [],
} satisfies Record<string, (keyof Options)[]>;
type Way = keyof typeof USES;

/** The way whose flag is given, or else the first. */
function oneOf<Name extends Way & keyof Options>(names: [Name, ...Name[]], given: Options): Name {
  const flags = Object.fromEntries(names.map((name) => [name, Boolean(given[name])])) as Record<Name, boolean>;
  return atMostOne("makepsf", flags) ?? names[0];
}

function wayOf(mode: "manual" | "blind" | "stars" | "load" | "save" | "clear", given: Options): Way {
  if (mode === "manual") return oneOf(["gaussian", "moffat", "disc", "airy"], given);
  return mode === "blind" ? oneOf(["l0", "si"], given) : mode;
}

function airyProfile(given: Options, context: Context): PsfProfile {
  const optic = (option: "dia" | "fl" | "pixelsize", key: string): number => {
    const value = given[option] ?? context.session.image?.header.number(key) ?? 0;
    if (value > 0) return value;
    throw new UserError(`makepsf: -airy needs -${option}=, or a loaded image with ${key}`);
  };
  const focalRatio = optic("fl", "FOCALLEN") / optic("dia", "APTDIA");
  const scale = ((given.wl ?? 525) * 1e-3 * focalRatio) / optic("pixelsize", "XPIXSZ");
  return { kind: "airy", scale, obstruction: Math.sqrt((given.obstruct ?? 0) / 100) };
}

function manualProfile(way: Way, given: Options, context: Context): PsfProfile {
  const { fwhm = 3, angle = 0, ratio = 1, beta = 4.5 } = given;
  if (way === "airy") return airyProfile(given, context);
  if (way === "disc") return { kind: "disc", diameter: Math.max(fwhm, 1) };
  if (way === "gaussian") return { kind: "bell", major: fwhm, minor: fwhm / ratio, angle };
  // Siril's Moffat has a core radius of two thirds of -fwhm, and scripts are tuned to that.
  const major = (4 / 3) * fwhm * Math.sqrt(2 ** (1 / beta) - 1);
  return { kind: "bell", major, minor: major / ratio, angle, beta };
}

async function brightStars(context: Context): Promise<FittedStar[]> {
  const usable = (await starsOfImage(context)).filter((star) => !star.saturated);
  // Noise widens the fits of the faint ones.
  const stars = usable.slice(0, Math.min(Math.max(usable.length / 3, MIN_STARS), MAX_STARS));
  if (stars.length === 0) throw new UserError(`${context.image.name} has no unsaturated star to make a PSF from`);
  context.log(`Found ${stars.length} suitably bright, non-saturated stars.`);
  return stars;
}

function blindMethod({ si, multiscale, lambda = DEFAULT_LAMBDA }: Options): BlindMethod {
  return si ? { kind: "spectrum" } : { kind: "sparseEdges", multiscale, lambda: Math.min(lambda, 1 / lambda) };
}

interface MadePsf {
  psf: Kernel;
  /** How many stars it was made from, if any. */
  stars?: number;
}

async function make(way: Way, given: Options, context: Context): Promise<MadePsf> {
  const side = given.ks ?? DEFAULT_SIDE;
  const draw = async (profile: PsfProfile): Promise<Kernel> => asTable(await context.run("drawPsf", { profile, side }));
  if (way === "l0" || way === "si") return { psf: await blindPsf(context.image, blindMethod(given), side, context) };
  if (way === "stars") {
    const stars = await brightStars(context);
    const psf = await draw({ kind: "stars", stars, round: given.sym });
    return { psf: orientedFor(context.image, psf), stars: stars.length };
  }
  // The angle turns towards the later rows of the loaded image.
  const psf = await draw(manualProfile(way, given, context));
  return { psf: context.session.image ? orientedFor(context.session.image, psf) : upsideDown(psf) };
}

async function save(file: string | undefined, context: Context): Promise<void> {
  const { session } = context;
  const psf = session.findings.psf;
  if (!psf) throw new UserError("makepsf: there is no PSF to save");

  const time = new Date().toISOString().slice(0, 19).replaceAll(":", ".");
  const parts = [time, ...(session.image ? [stem(session.image)] : []), "PSF"];
  await saveKernel(psf, file ?? `${parts.join("_")}.tif`, context);
}

export const makePsfCommand = defineCommand({
  name: "makepsf",
  help: [
    "Sets the PSF that `rl`, `sb` and `wiener` use. `load` reads it from a square image, `save` writes it as FITS or TIFF, and `clear` forgets it. A new one has a side of `-ks=` (15) pixels, and `-savepsf=` writes it too.",
    "`manual` draws a profile. `-gaussian`, the default, takes `-fwhm=` (3), the `-ratio=` of its axes and an `-angle=` in degrees. `-moffat` also takes `-beta=` (4.5); as in Siril, its core radius is two thirds of `-fwhm=`. For `-disc`, `-fwhm=` is the diameter.",
    "`-airy` takes the aperture `-dia=` and focal length `-fl=` in mm and `-pixelsize=` in µm, or finds them in the loaded image's header; also the wavelength `-wl=` (525) in nm, and the percentage of the area that `-obstruct=` covers.",
    "`stars` takes the median profile of the loaded image's bright, unsaturated stars: those of `findstar`, if it has run. `-sym` makes it round.",
    "`blind` needs no stars. `-l0`, the default, suits the Moon and planets: it assumes sharp edges, each at the price `-lambda=` (1/3000; a value above 1 is its inverse), and `-multiscale` starts on a reduced image. `-si` reads the PSF from the power spectrum, and suits star fields. `-comp=` is passed over.",
  ],
  words: {
    mode: choice(asThemselves("manual", "stars", "blind", "load", "save", "clear")),
    file: text.optional(),
  },
  options,
  validate({ mode, file, ...given }) {
    wayOf(mode, given);
    if (mode === "load" && file === undefined) throw new UserError("makepsf: FILE is missing");
    if (mode === "save" && file !== undefined && !PSF_FILE.test(file))
      throw new UserError(`makepsf: FILE must end in .fit, .fits, .fts or .tif, not '${file}'`);
  },
  data: z.object({
    side: count("The side of the session's PSF, in pixels. Null after `clear`").nullable(),
    stars: count("How many stars `makepsf stars` used").nullable(),
  }),
  async run({ mode, file, ...given }, context) {
    const way = wayOf(mode, given);
    for (const [name, value] of Object.entries(given)) {
      if (value !== undefined && value !== false && !(USES[way] as string[]).includes(name))
        context.log(`Warning: makepsf does not use -${name} for ${way === mode ? mode : `${mode} -${way}`}`);
    }
    if (way === "save") {
      await save(file, context);
      return { side: present(context.session.findings.psf).width, stars: null };
    }

    if (way !== "load" && file !== undefined) context.log(`Warning: makepsf does not use the words '${file}'`);
    if (way === "clear") {
      context.session.findings.psf = undefined;
      return { side: null, stars: null };
    }
    const { psf, stars }: MadePsf =
      way === "load" && file ? { psf: await loadPsf(file, context) } : await make(way, given, context);
    if (given.savepsf) await saveKernel(psf, given.savepsf, context);
    context.session.findings.psf = psf;
    context.log(way === "load" ? `PSF loaded from ${file}` : "Deconvolution PSF generated.");
    return { side: psf.width, stars: stars ?? null };
  },
});
