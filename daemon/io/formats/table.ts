// Every format that Starpipe reads, and telling them apart by name.
import { oneOf, type ImageFormat } from "./image-format.js";
import { PICTURE_FORMATS } from "./pictures.js";
import { RANGE_HINTS } from "./range-hints.js";

/** The extensions of FITS files that are not compressed. */
export const PLAIN_FITS_EXTENSIONS = [".fit", ".fits", ".fts"];

const ORDER_HINTS = oneOf("order", { "bottom-up": "bottom-up", "up-bottom": "up-bottom" });

const FITS: ImageFormat = {
  name: "FITS",
  extensions: [...["", ".fz", ".gz"].flatMap((packed) => PLAIN_FITS_EXTENSIONS.map((plain) => plain + packed)), ".fz"],
  captured: true,
  hints: {
    in: [
      ...RANGE_HINTS,
      ...ORDER_HINTS,
      ...oneOf("signed", { "signed-is-physical": "physical", "signed-is-logical": "logical" }),
    ],
    out: [...ORDER_HINTS, ...oneOf("signed", { signed: "true", unsigned: "false" })],
  },
};

/** In the order that extensions are tried for a name without one. */
export const FORMATS: ImageFormat[] = [FITS, ...PICTURE_FORMATS, { name: "SER", extensions: [".ser"] }];

/** The format that a file's name promises. Its content has the last word. */
export function formatOfName(name: string): ImageFormat | undefined {
  const lower = name.toLowerCase();
  return FORMATS.find(({ extensions }) => extensions.some((extension) => lower.endsWith(extension)));
}

/** The name without the extension of any image format. Other names stay as they are. */
export function withoutImageExtension(name: string): string {
  const extension = formatOfName(name)?.extensions.find((extension) => name.toLowerCase().endsWith(extension));
  return extension ? name.slice(0, -extension.length) : name;
}
