// The session's point-spread function, which `makepsf` sets and deconvolution uses.
import type { BlindMethod } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { sumOf } from "../../base/numbers.js";
import { openImage } from "../../io/images/open.js";
import type { Kernel } from "../../model/findings.js";
import type { Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { asTable, kernelOfImage, orientedFor, upsideDown } from "./kernels.js";

/** The side of a new PSF, in pixels, as in Siril. */
export const DEFAULT_SIDE = 15;
/** The largest side of a PSF, in pixels. */
export const MAX_PSF_SIDE = 255;
/** The price of an edge in blind estimation, as in Siril. */
export const DEFAULT_LAMBDA = 1 / 3000;

/** Reads a PSF from a square image. */
export async function loadPsf(name: string, context: Context): Promise<Kernel> {
  const file = await openImage(name, context);
  if (file.width !== file.height || file.width > MAX_PSF_SIDE)
    throw new UserError(
      `${file.name} is ${file.width}x${file.height}, and a PSF must be a square of at most ${MAX_PSF_SIDE} pixels`,
    );
  const psf = await kernelOfImage(file, context);
  if (!(sumOf(psf.weights) > 0)) throw new UserError(`${file.name} holds no light, so it is no PSF`);
  // Siril's PSF files are top-down, and do not say so.
  return file.header.text("ROWORDER") === "BOTTOM-UP" ? upsideDown(psf) : psf;
}

/** Estimates the PSF from the frame itself, without stars. */
export async function blindPsf(frame: Frame, method: BlindMethod, side: number, context: Context): Promise<Kernel> {
  const psf = asTable(await context.run("estimatePsf", { recipe: frame.recipe, method, side }));
  context.log("Kernel estimation complete.");
  return orientedFor(frame, psf);
}

/** The PSF for a frame, in its row order: from the file, or the session's, or else estimated from the frame. */
export async function psfFor(frame: Frame, file: string | undefined, context: Context): Promise<Kernel> {
  let psf = file === undefined || context.settledPsf ? context.session.findings.psf : await loadPsf(file, context);
  if (!psf) {
    context.log(`There is no PSF, so one is estimated from ${frame.name}`);
    const method = { kind: "sparseEdges", lambda: DEFAULT_LAMBDA, multiscale: false } as const;
    psf = await blindPsf(frame, method, DEFAULT_SIDE, context);
  }
  context.settledPsf = true;
  context.session.findings.psf = psf;
  return orientedFor(frame, psf);
}
