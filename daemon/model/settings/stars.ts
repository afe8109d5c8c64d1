import * as z from "zod";
import { asThemselves, choice, integer, number } from "../../base/schemas.js";
import { boolean, setting } from "./setting.js";

export const PROFILE = choice(asThemselves("gaussian", "moffat", "lorentzian", "variable", "best"));

/** A number, or nothing. */
function optional(minimum: number, maximum: number): z.ZodType<number | "", string> {
  return z.union([z.literal(""), number(minimum, maximum)], {
    error: `must be a number from ${minimum} to ${maximum}`,
  });
}

/** What `setfindstar` changes. */
export const FINDER_SETTINGS = {
  "starfinder.sigma": setting(number(0.05, 1e4), "1", "scales how far a star must stand above the noise"),
  "starfinder.roundness": setting(optional(0, 0.95), "", "the least roundness: unless set 0.5, or 0.4 to register"),
  "starfinder.max_roundness": setting(number(0, 1), "1", "the greatest roundness"),
  "starfinder.min_amplitude": setting(number(0, 1), "0", "the least height of a star"),
  "starfinder.max_amplitude": setting(number(0, 1), "0", "the greatest height of a star, or 0 for any"),
  "starfinder.radius": setting(integer(3, 50), "5", "half the side of the square that a star is fitted in"),
  "starfinder.auto_radius": setting(boolean, "true", "let that square grow for wide stars"),
  "starfinder.convergence": setting(integer(1, 3), "1", "scales the number of rounds that a fit may take"),
  "starfinder.relax": setting(boolean, "false", "keep spots that do not look like the image's stars"),
  "starfinder.min_beta": setting(number(0, 9.999), "1.5", "the least beta of a fitted Moffat profile"),
  "starfinder.focal_length": setting(number(0, 999999), "0", "in mm, where the header has none"),
  "starfinder.pixel_size": setting(number(0, 99), "0", "in microns, where the header has none"),
};

/** What `setpsf` changes. */
export const FITTER_SETTINGS = {
  "psf.profile": setting(PROFILE, "gaussian", "the profile that is fitted to stars"),
  "psf.beta": setting(optional(1, 40), "", "of a Moffat profile, which is fitted unless set"),
  "psf.beta_min": setting(number(1, 6), "1", "the least beta of a variable shape"),
  "psf.beta_max": setting(number(1, 6), "4", "the greatest beta of a variable shape"),
  "psf.circular": setting(boolean, "false", "fit circles, not ellipses"),
  "psf.tolerance": setting(number(1e-12, 1e-3), "1e-6", "the relative gain below which a fit ends"),
  "psf.background_leeway": setting(number(0, 1e6), "0.1", "the share by which a fit may move the background"),
  "psf.growth": setting(number(0.1, 10), "1", "the size of the area summed, in widths at a tenth of the peak"),
  "psf.gain": setting(number(0, 1e6), "0", "electrons per ADU, to weight pixels by their noise; 0 for equal weights"),
};

export const STARS_SETTINGS = {
  ...FINDER_SETTINGS,
  ...FITTER_SETTINGS,
  "core.starnet_exe": setting(z.string(), "", "the StarNet program, or its folder"),
  "core.starnet_weights": setting(z.string(), "", "the weights for the Torch version of StarNet"),
};
