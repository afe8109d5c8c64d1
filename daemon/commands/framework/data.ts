// Schemas for the fields of a command's `data`. Every description gives the field's meaning, and its unit if it has one.
// A value that is unknown is null: never 0, NaN or another stand-in.
import * as z from "zod";
import type { Frame } from "../../model/frame.js";

/** A number that the command always knows. */
export function quantity(description: string): z.ZodNumber {
  return z.number().describe(description);
}

/** A measured number, which is null where it is unknown. Give its value through `known`. */
export function figure(description: string): z.ZodNullable<z.ZodNumber> {
  return z.number().nullable().describe(description);
}

/** A whole number. */
export function count(description: string): z.ZodInt {
  return z.int().describe(description);
}

/** A string. */
export function label(description: string): z.ZodString {
  return z.string().describe(description);
}

/** True or false. */
export function truth(description: string): z.ZodBoolean {
  return z.boolean().describe(description);
}

/** An object with these fields. */
export function group<Fields extends z.ZodRawShape>(description: string, fields: Fields): z.ZodObject<Fields> {
  return z.object(fields).describe(description);
}

/** An array of objects with these fields. */
export function list<Fields extends z.ZodRawShape>(
  description: string,
  fields: Fields,
): z.ZodArray<z.ZodObject<Fields>> {
  return z.array(z.object(fields)).describe(description);
}

/** The value of a `figure`: null for anything but a finite number. */
export function known(value: number | null | undefined): number | null {
  return typeof value === "number" && Number.isFinite(value) ? value : null;
}

/** The core's samples are single-precision floats, so further digits would turn 731 ADU into 730.9999996. */
const SAMPLE_DIGITS = 7;

/** The value of a `figure` that is a pixel level. `share` has 1 as full scale. */
export function knownLevel(share: number | undefined, fullScale: number): number | null {
  return share === undefined ? null : known(Number((share * fullScale).toPrecision(SAMPLE_DIGITS)));
}

/** The type of the data that a schema declares. */
export type DataOf<Schema extends z.ZodType> = z.input<Schema>;

export const channelField = count("The channel: 0 for mono or red, 1 for green, 2 for blue");

export const frameNumberField = count("The frame's place in the sequence, from 1");

/** Which frame of a sequence an entry is about. */
export const frameFields = {
  number: frameNumberField,
  name: label("The frame's file name"),
};

/** Goes with every set of pixel levels, as the commands that come from Siril do not all use one unit. */
export const fullScaleField = quantity(
  "The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1",
);

/** A rectangle of pixels, as `boxselect` takes it. */
export const boxFields = {
  x: count("Left edge, in pixels from the left"),
  y: count("Top edge, in pixels from the top"),
  width: count("Width, in pixels"),
  height: count("Height, in pixels"),
};

/** A place in an image, as `userPlace` gives it. */
export const placeFields = {
  x: quantity("Pixels from the left edge"),
  y: quantity("Pixels from the top edge"),
};

export const imageFields = {
  width: count("Width, in pixels"),
  height: count("Height, in pixels"),
  channels: count("1 for mono or raw colour, 3 for RGB"),
  bits: count("Bits per sample: 8 or 16 for integers, 32 for floats"),
};

/** The values of `imageFields`. */
export function imageData({ width, height, channels, bits }: Frame): DataOf<z.ZodObject<typeof imageFields>> {
  return { width, height, channels, bits };
}

export const skyFields = {
  ra: quantity("Right ascension (J2000), in degrees"),
  dec: quantity("Declination (J2000), in degrees"),
};
