// Stars of known magnitude.
import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { integer, number } from "../../base/schemas.js";
import { measureStar } from "../../imaging/photometry/aperture.js";
import { starChannel } from "../../imaging/stars/search.js";
import { defineCommand } from "../framework/command.js";
import { count, quantity } from "../framework/data.js";
import { selectedStar } from "./places.js";

const magnitude = number(-40, 40);

export const magnitudeCommands = [
  defineCommand({
    name: "setmag",
    help: [
      "Gives the selected star this magnitude. Those of `psf` and `seqpsf` are on its scale from then on. A colour image is measured in green, unless CHANNEL says otherwise.",
    ],
    words: { magnitude, channel: integer(0, 2).optional() },
    needs: "image",
    data: z.object({
      instrumentalMagnitude: quantity("The star's magnitude as it was measured"),
      offset: quantity("What is added to every magnitude from now on"),
    }),
    async run({ magnitude: known, channel: given }, context) {
      const { image, session } = context;
      const channel = given ?? starChannel(image);
      if (channel >= image.channels) throw new UserError(`${image.name} has no channel ${channel}`);
      const { place, fwhm } = await selectedStar(channel, context);
      const measured = await measureStar(image, channel, { x: place[0], y: place[1], fwhm }, context);
      if (typeof measured === "string") throw new UserError(`The selected star cannot be measured: ${measured}`);
      const offset = known - measured.magnitude;
      session.findings.magnitudeOffset = offset;
      context.log(
        `Relative magnitude: ${measured.magnitude.toFixed(3)}, True reduced magnitude: ${known.toFixed(3)}, Offset: ${offset.toFixed(3)}`,
      );
      return { instrumentalMagnitude: measured.magnitude, offset };
    },
  }),
  defineCommand({
    name: "unsetmag",
    help: ["Undoes `setmag`."],
    run(_, context) {
      context.session.findings.magnitudeOffset = undefined;
      context.log("Magnitudes are relative again");
    },
  }),
  defineCommand({
    name: "seqsetmag",
    olderNames: ["setmagseq"],
    help: [
      "Gives the star of the last `seqpsf` this magnitude. From then on, `seqpsf` of that sequence and channel measures against that star in each frame.",
    ],
    words: { magnitude },
    data: z.object({ frameCount: count("How many frames have a measurement of the star") }),
    run({ magnitude: known }, context) {
      const record = context.session.findings.lastStar;
      if (!record) throw new UserError("seqsetmag needs a star that seqpsf has measured");
      context.session.findings.standardStar = { ...record, known };
      context.log(`The last star of seqpsf has the magnitude ${known} in ${record.magnitudes.size} image(s)`);
      return { frameCount: record.magnitudes.size };
    },
  }),
  defineCommand({
    name: "sequnsetmag",
    olderNames: ["unsetmagseq"],
    help: ["Undoes `seqsetmag`."],
    run(_, context) {
      context.session.findings.standardStar = undefined;
      context.log("Sequences have no star of known magnitude");
    },
  }),
];
