import { integer, number } from "../../base/schemas.js";
import { boolean, setting } from "./setting.js";

export const FORMATS_SETTINGS = {
  "compression.enabled": setting(boolean, "false", "compress the FITS files that are written"),
  "compression.method": setting(integer(0, 3), "0", "how: 0 Rice, 1 GZIP 1, 2 GZIP 2, 3 HCOMPRESS"),
  "compression.quantization": setting(number(0, 256), "16", "the steps in a sigma of noise for floats; 0 is lossless"),
  "compression.hcompress_scale": setting(number(0, 256), "4", "the sigmas of noise HCOMPRESS rounds to; 0 is lossless"),
};
