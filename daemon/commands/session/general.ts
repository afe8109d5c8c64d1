import { accessSync, constants, statSync } from "node:fs";
import { UserError } from "../../base/errors.js";
import { text } from "../../base/schemas.js";
import { SIRIL_VERSION, VERSION } from "../../base/version.js";
import { hasFfmpeg } from "../../io/formats/ffmpeg.js";
import { defineCommand } from "../framework/command.js";

const READ_AND_WRITTEN = [
  "FITS",
  "compressed FITS",
  "SER",
  "BMP",
  "NetPBM",
  "JPEG",
  "JPEG XL",
  "PNG",
  "TIFF and Astro-TIFF",
  "XISF",
];
const ONLY_READ = ["DSLR RAW", "IRIS PIC"];

const OURS = `Starpipe speaks the commands of Siril ${SIRIL_VERSION}`;

const version = text.regex(/^\d+(\.\d+)*([-+].*)?$/, "must be a version such as 1.2.0");

/** Below 0 if `version` is older than the Siril that we speak, and 0 if it is the same. */
function compareWithOurs(version: string): number {
  const [theirs = [], ours = []] = [version, SIRIL_VERSION].map((text) =>
    text.split(/[-+]/)[0]?.split(".").map(Number),
  );
  return ours.map((part, index) => (theirs[index] ?? 0) - part).find((difference) => difference !== 0) ?? 0;
}

export const sessionCommands = [
  defineCommand({
    name: "requires",
    help: [
      `Fails unless Siril ${SIRIL_VERSION}, whose commands Starpipe speaks, is at least MINIMUM and older than OBSOLETE.`,
      "A script must start with it.",
    ],
    words: { minimum: version, obsolete: version.optional() },
    validate({ minimum, obsolete }) {
      if (compareWithOurs(minimum) > 0) throw new UserError(`The script requires version ${minimum}, but ${OURS}`);
      if (obsolete && compareWithOurs(obsolete) <= 0) {
        throw new UserError(`The script is obsolete from version ${obsolete} on, and ${OURS}`);
      }
    },
    run: (_, context) => context.log(`OK! ${OURS}.`),
  }),
  defineCommand({
    name: "cd",
    help: ["Moves to another folder. A leading `~` is the home folder."],
    words: { folder: text },
    run({ folder }, context) {
      const path = context.resolve(folder);
      if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
        throw new UserError(`No such directory: '${path}'`);
      accessSync(path, constants.X_OK);
      context.session.directory = path;
      context.log(`Setting CWD (Current Working Directory) to '${path}'`);
    },
  }),
  defineCommand({
    name: "pwd",
    help: ["Shows the current folder."],
    run: (_, context) => context.log(`Current working directory: '${context.session.directory}'`),
  }),
  defineCommand({
    name: "close",
    help: ["Forgets the loaded image."],
    run: (_, context) => context.session.setImage(undefined),
  }),
  defineCommand({
    name: "exit",
    help: ["Ends Starpipe, after the commands before it."],
    run: (_, context) => context.session.close(),
  }),
  defineCommand({
    name: "capabilities",
    help: ["Shows the version, the threads and memory in use, and the file formats."],
    run(_, context) {
      const { threads, memory } = context.session.limits();
      context.log(`siril ${SIRIL_VERSION} (starpipe ${VERSION}) for ${process.platform} (${process.arch})`);
      context.log(`Parallel processing available (${threads} processors)`);
      context.log(`Memory for pixels: ${Math.round(memory / 2 ** 20)} MB`);
      for (const format of READ_AND_WRITTEN) context.log(`Can read and write ${format} files`);
      for (const format of ONLY_READ) context.log(`Can read ${format} files`);
      if (!hasFfmpeg()) return context.log("Films, HEIF and AVIF files need ffmpeg, which is not installed");
      context.log("Can read films");
      context.log("Can read the HEIF and AVIF files that the installed ffmpeg can");
    },
  }),
];
