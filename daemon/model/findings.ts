// What commands have found or been told, for later commands of the session.
import type { ConvolutionKernel, FittedStar, Handle, WaveletScaling } from "../base/core-types.js";
import type { Frame } from "./frame.js";
import type { SkyObject } from "./sky/objects.js";

/** A convolution kernel as a table of weights. */
export type Kernel = Extract<ConvolutionKernel, { form: "table" }>;

/** A magnitude and its standard error. */
export interface Magnitude {
  magnitude: number;
  error: number;
}

/** A star's magnitudes in one channel of a sequence, by frame number. */
export interface StarRecord {
  subject: string;
  magnitudes: Map<number, Magnitude>;
}

/** A wavelet transform is kept as the image that it is of: weighing its layers costs little more than reading them. */
export interface WaveletTransform {
  image: Frame;
  /** Its own handle to the image's pixels, which outlasts the loaded image's. */
  pixels: Handle<"image">;
  layers: number;
  scaling: WaveletScaling;
}

/** What a session remembers from one command to the next, beside its settings and its image. */
export interface Findings {
  /** What `findstar` found in the loaded image. */
  stars?: FittedStar[];
  /** What `show` and `catsearch` have named. Those that are not to be tagged have lost their names. */
  annotations: SkyObject[];
  /** The PSF that deconvolution uses. */
  psf?: Kernel;
  /** What `setmag` adds to every magnitude. */
  magnitudeOffset?: number;
  /** What `seqpsf` measured last. */
  lastStar?: StarRecord;
  /** The star of `seqsetmag`, and its true magnitude. */
  standardStar?: StarRecord & { known: number };
}
