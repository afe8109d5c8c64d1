// An image's colour profile travels as its name, in a card of the header. The core has the profiles themselves.
import type { ProfileName } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { asThemselves, choice, text } from "../../base/schemas.js";
import { inMemory, type Frame } from "../../model/frame.js";
import type { Context } from "../../runtime/context.js";
import { isFile } from "../../runtime/files/names.js";
import { defineCommand } from "../framework/command.js";

export const PROFILE_KEY = "ICCPROF";

/** The built-in profiles by their words in lower case, with the channels that each is for. */
const BUILT_IN = new Map<string, { name: string; channels?: number }>([
  ["srgb", { name: "sRGB", channels: 3 }],
  ["srgblinear", { name: "sRGBlinear", channels: 3 }],
  ["rec2020", { name: "Rec2020", channels: 3 }],
  ["rec2020linear", { name: "Rec2020linear", channels: 3 }],
  ["graysrgb", { name: "sRGB", channels: 1 }],
  ["grayrec2020", { name: "Rec2020", channels: 1 }],
  ["graylinear", { name: "sRGBlinear", channels: 1 }],
  ["linear", { name: "sRGBlinear" }],
  ["working", { name: "sRGB" }],
]);

/** The frame's profile, unless it has none. */
export async function profileOf({ header, channels }: Frame, context: Context): Promise<ProfileName | undefined> {
  const name = header.text(PROFILE_KEY);
  if (name === undefined) return undefined;
  const profile = { name, channels };
  if (await context.run("findProfile", { profile })) return profile;
  context.log(`Warning: the colour profile '${name}' is not at hand for this image; icc_assign gives it one`);
  return undefined;
}

async function chosenProfile(word: string, context: Context): Promise<ProfileName> {
  const builtIn = BUILT_IN.get(word.toLowerCase());
  if (builtIn) return { channels: context.image.channels, ...builtIn };
  const path = context.resolve(word);
  if (!isFile(path))
    throw new UserError(`'${word}' is neither a built-in colour profile nor a file`, { kind: "not_found", path });
  return context.run("readProfile", { path });
}

function withProfile(frame: Frame, { name }: ProfileName, history: string): Frame {
  return { ...frame, header: frame.header.with(PROFILE_KEY, name).withHistory(`${history} ICC profile: ${name}`) };
}

const intents = asThemselves("perceptual", "relative", "saturation", "absolute");

export const iccCommands = [
  defineCommand({
    name: "icc_assign",
    help: [
      "Says what the loaded image's values mean, and changes none. PROFILE is `sRGB`, `sRGBlinear` (or `linear`), " +
        "`Rec2020`, `Rec2020linear`, `working` (which is sRGB), or an ICC file.",
      "A mono image gets the grey profile that has the same curve.",
    ],
    words: { profile: text },
    needs: "image",
    async run({ profile: word }, context) {
      const { image } = context;
      const profile = await chosenProfile(word, context);
      const becomesGrey = image.channels === 1 && BUILT_IN.has(word.toLowerCase());
      if (profile.channels !== image.channels && !becomesGrey)
        throw new UserError(`The profile '${word}' is not for ${image.channels === 1 ? "mono" : "colour"} images`);
      await context.session.setImage(withProfile(image, profile, "Assigned"));
      context.log("Color profile assignment complete.");
    },
  }),
  defineCommand({
    name: "icc_convert_to",
    help: [
      "Converts the loaded image from its colour profile to another: one that `icc_assign` takes, or `graysrgb`, " +
        "`grayrec2020` or `graylinear`. The image becomes mono or colour as the profile is.",
      "The intent chooses among the tables of a profile that has any. Colours beyond the new profile are clipped.",
    ],
    words: { profile: text, intent: choice(intents).default("perceptual") },
    needs: "image",
    async run({ profile: word, intent }, context) {
      const { image } = context;
      const to = await chosenProfile(word, context);
      const from = await profileOf(image, context);
      if (!from) throw new UserError(`${image.name} has no colour profile to convert from; icc_assign gives it one`);
      const pixels = await context.run("convertColours", { recipe: image.recipe, from, to, intent, bits: image.bits });
      const converted = {
        ...image,
        channels: to.channels,
        recipe: inMemory(pixels),
      };
      await context.session.takeImage(withProfile(converted, to, "Converted to"), pixels);
      context.log("Color space conversion complete.");
    },
  }),
  defineCommand({
    name: "icc_remove",
    help: ["Takes the colour profile from the loaded image, and changes no pixel."],
    needs: "image",
    run: (_, context) =>
      context.session.setImage({ ...context.image, header: context.image.header.without(PROFILE_KEY) }),
  }),
];
