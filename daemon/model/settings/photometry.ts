import { number } from "../../base/schemas.js";
import { boolean, setting } from "./setting.js";

export const PHOTOMETRY_SETTINGS = {
  "photometry.gain": setting(number(0.001, 1000), "2.3", "electrons per ADU, where the header has no EGAIN or CVF"),
  "photometry.inner": setting(number(2, 100), "20", "the inner radius of the sky's ring, in pixels"),
  "photometry.outer": setting(number(3, 200), "30", "its outer radius"),
  "photometry.inner_factor": setting(number(2, 50), "4.2", "the inner radius with -autoring, in FWHMs"),
  "photometry.outer_factor": setting(number(2, 50), "6.3", "the outer radius with -autoring"),
  "photometry.force_radius": setting(boolean, "true", "the aperture has a fixed radius"),
  "photometry.aperture": setting(number(1, 100), "10", "that radius, in pixels"),
  "photometry.auto_aperture_factor": setting(number(1, 5), "4", "the radius otherwise, in half FWHMs"),
  "photometry.minval": setting(number(-65536, 65534), "-1500", "pixels must lie above this, in 16-bit units"),
  "photometry.maxval": setting(number(1, 65535), "60000", "and below this"),
};
