// Commands that change or show what a .seq file says.
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { flag, integer, text } from "../../base/schemas.js";
import { findSequence } from "../../io/sequences/find.js";
import { openMembers } from "../../io/sequences/members.js";
import { stageSeqFile } from "../../io/sequences/write.js";
import { describeSize } from "../../model/frame.js";
import type { Member, Sequence } from "../../model/sequence.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand, type Command } from "../framework/command.js";
import { count, frameNumberField, group, imageData, imageFields, label, truth } from "../framework/data.js";
import { loadImage } from "../framework/loaded-image.js";

const position = integer(1, 99_999_999);
const totalFramesField = count("How many frames the sequence has");

/** The member at `position`, counted from 1. `word` is what the error calls that argument. */
function memberAt(sequence: Sequence, word: string, position: number): Member {
  const member = sequence.members[position - 1];
  if (member) return member;
  throw new UserError(`${word} is ${position}, but ${sequence.name} has only ${sequence.members.length} image(s)`);
}

async function save(sequence: Sequence, context: Context): Promise<void> {
  stageSeqFile(sequence, context);
  await context.commit();
}

/** The sequence's reference or, if it names none, the frame that commands would take. */
function effectiveReference({ reference, members }: Sequence): Member {
  return reference ?? members.find((member) => member.included) ?? present(members[0]);
}

/** Declares `select` or `unselect`. */
function selecting(name: string, included: boolean, help: string): Command {
  return defineCommand({
    name,
    help: [help],
    words: { sequence: text, from: position, to: position },
    data: z.object({
      included: count("How many frames of the sequence are included now"),
      totalFrames: totalFramesField,
    }),
    async run({ sequence: argument, from, to }, context) {
      const sequence = await findSequence(argument, context);
      const { members } = sequence;
      memberAt(sequence, "FROM", from);
      if (to < from) throw new UserError(`${name}: TO (${to}) comes before FROM (${from})`);
      if (to > members.length) context.log(`Warning: ${sequence.name} ends at image ${members.length}`);
      for (const member of members.slice(from - 1, to)) member.included = included;
      if (sequence.reference?.included === false) sequence.reference = undefined;
      await save(sequence, context);
      const includedCount = members.filter((member) => member.included).length;
      context.log(`Selection update finished, ${includedCount} images are selected in the sequence`);
      return { included: includedCount, totalFrames: members.length };
    },
  });
}

export const selectionCommands = [
  selecting("select", true, "Includes the frames FROM to TO of a sequence, counted from 1."),
  selecting(
    "unselect",
    false,
    "Excludes the frames FROM to TO of a sequence, counted from 1. `stack` and `seqapplyreg` heed that only with `-filter-included`.",
  ),
  defineCommand({
    name: "setref",
    help: ["Makes the frame at POSITION, counted from 1, the reference of its sequence, and includes it."],
    words: { sequence: text, position },
    async run(values, context) {
      const sequence = await findSequence(values.sequence, context);
      const reference = memberAt(sequence, "POSITION", values.position);
      reference.included = true;
      await save({ ...sequence, reference }, context);
    },
  }),
  defineCommand({
    name: "getref",
    help: ["Shows the reference frame of a sequence, and its position counted from 0."],
    words: { sequence: text },
    data: z.object({
      number: frameNumberField,
      file: label("The absolute path of the file that holds the frame"),
      defined: truth("Whether the sequence names a reference. If not, this is the frame that would be used"),
      included: truth("Whether the frame is included"),
    }),
    async run(values, context) {
      const sequence = await findSequence(values.sequence, context);
      const member = effectiveReference(sequence);
      const { frame, path } = present((await openMembers(sequence, [member], context))[0]);
      if (!sequence.reference) context.log("Reference image is undefined, the following would be used:");
      const index = sequence.members.indexOf(member);
      context.log(`Image ${index}: '${frame.name}'`);
      if (!member.included) context.log("Warning: this image is excluded");
      return { number: index + 1, file: path, defined: sequence.reference !== undefined, included: member.included };
    },
  }),
  defineCommand({
    name: "seqclean",
    help: [
      "Forgets a sequence's registration data (`-reg`), Siril's cached statistics (`-stat`), its selection and reference (`-sel`), or without an option all three. Statistics always go, as Starpipe keeps none.",
    ],
    words: { sequence: text },
    options: { reg: flag, stat: flag, sel: flag },
    async run({ sequence: argument, reg, stat, sel }, context) {
      const sequence = await findSequence(argument, context);
      const all = !reg && !stat && !sel;
      for (const member of sequence.members) {
        if (reg || all) member.registration = [];
        if (sel || all) member.included = true;
      }
      await save(sel || all ? { ...sequence, reference: undefined } : sequence, context);
    },
  }),
  defineCommand({
    name: "load_seq",
    help: ["Checks that a sequence exists, and loads its reference frame as the image."],
    words: { sequence: text },
    loadsImage: true,
    data: z.object({
      sequence: label("The name of the sequence"),
      totalFrames: totalFramesField,
      image: group("The size and depth of its reference frame", imageFields),
    }),
    async run(values, context) {
      const sequence = await findSequence(values.sequence, context);
      const { frame } = present((await openMembers(sequence, [effectiveReference(sequence)], context))[0]);
      await loadImage(frame, context);
      await context.commit();
      context.log(`Sequence loaded: ${sequence.name}, ${sequence.members.length} image(s)`);
      context.log(`Reading FITS: file ${frame.name}, ${describeSize(frame)}, ${frame.bits} bits`);
      return { sequence: sequence.name, totalFrames: sequence.members.length, image: imageData(frame) };
    },
  }),
];
