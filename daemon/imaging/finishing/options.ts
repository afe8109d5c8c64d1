// What the user can overrule in a finished picture.
import { asThemselves, choice, flag, number } from "../../base/schemas.js";

/** How far the sky's model may bend: `flat` takes off one level, and `auto` as much as the field allows. */
export type GradientModel = "auto" | "flat" | "plane" | "quadric" | "flexible";

/** The two choices that need no new measurement. 1 is what the image was found to need. */
export interface Look {
  /** A factor on the contrast of faint things. With 0 the image stays linear. */
  stretch?: number;
  saturation?: number;
}

/** Whatever is left out is decided from the image. */
export interface FinishOptions extends Look {
  /** `planet` also stands for the Moon and the Sun. */
  subject?: "auto" | "deepsky" | "planet";
  nocrop?: boolean;
  gradient?: GradientModel;
  balance?: "auto" | "catalogue" | "stars" | "none";
  /** A factor on the noise reduction, which 0 skips. */
  denoise?: number;
  /** A factor on the sharpening of a planet, which 0 skips. */
  sharpen?: number;
  flip?: "auto" | "yes" | "no";
}

/** The options of `finish`. */
export const FINISH_OPTIONS = {
  subject: choice({ ...asThemselves("auto", "deepsky", "planet"), moon: "planet" }).optional(),
  nocrop: flag,
  gradient: choice({ ...asThemselves("auto", "flat", "plane", "quadric", "flexible"), none: "flat" }).optional(),
  balance: choice({ ...asThemselves("auto", "catalogue", "stars", "none"), catalog: "catalogue" }).optional(),
  denoise: number(0, 3).optional(),
  sharpen: number(0, 5).optional(),
  stretch: number(0, 100).optional(),
  saturation: number(0, 5).optional(),
  flip: choice(asThemselves("auto", "yes", "no")).optional(),
};

/** Describes `FINISH_OPTIONS`. */
export const FINISH_HELP = [
  "`-nocrop` keeps a picture's edges. `-gradient=` says how far the model of its sky may bend, and `flat` keeps the gradient. `-balance=` takes the colours from an installed catalogue or from the field's own stars; nothing goes online. `-flip=` says whether the rows are reversed, and `-subject=` whether it is treated as a planet.",
  "`-denoise=`, a planet's `-sharpen=`, `-stretch=` and `-saturation=` are factors on what was chosen, and 0 skips the stage. With `-stretch=0` the picture stays linear.",
];
