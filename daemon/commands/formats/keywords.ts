import { statSync } from "node:fs";
import { dirname } from "node:path";
import * as z from "zod";
import { present, UserError } from "../../base/errors.js";
import { parseWord, flag, remaining, text, type Values } from "../../base/schemas.js";
import { readRecipes, stageRecipes } from "../../io/recipes/file.js";
import { findSequence } from "../../io/sequences/find.js";
import { openIncluded } from "../../io/sequences/members.js";
import { RECIPE_EXTENSION } from "../../model/frame.js";
import { bareCard, commentaryCards, stringCards, valueAt } from "../../model/headers/cards.js";
import { BARE_VALUE } from "../../model/headers/conform.js";
import { Header } from "../../model/headers/header.js";
import type { Context } from "../../runtime/context.js";
import { requireDiskSpace } from "../../runtime/files/disk-space.js";
import { defineCommand } from "../framework/command.js";

/** The keywords that say how the pixels are stored. They are written anew with the pixels, so no edit may touch them. */
const STRUCTURAL =
  /^(SIMPLE|BITPIX|NAXIS\d*|EXTEND|BZERO|BSCALE|BLANK|DATAM(IN|AX)|CHECKSUM|DATASUM|XTENSION|[PG]COUNT|BLOCKED|GROUPS|INHERIT|EXT(NAME|VER|LEVEL)|END|CONTINUE|HIERARCH|TFIELDS|THEAP|T(TYPE|FORM|UNIT)\d+|Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|(TILE|NAME|VAL)\d+|QUANTIZ|DITHER0|BLANK|SIMPLE|EXTEND|TENSION|[PG]COUNT|HECKSUM|DATASUM|MASKCMP|BLOCKED))$/;

const keyword = text
  .regex(/^[\w.-][\w. -]{0,39}$/, "must be up to 40 letters, digits, blanks, points, hyphens and underscores")
  .transform((key) => (key.length <= 8 ? key.toUpperCase() : key).trim())
  .refine((key) => !STRUCTURAL.test(key), "must not be one that describes the stored array");

/** In characters. A double has fewer, so a longer run of digits is an identifier, and is stored as text. */
const MAX_BARE_VALUE_LENGTH = 25;

const rest = remaining("KEY VALUE [COMMENT]");
const options = { delete: flag, modify: flag, comment: flag };

interface Edit {
  /** Gives nothing if the header lacks the keyword. */
  apply(header: Header): Header | undefined;
  /** The log lines of success. */
  done: string[];
  /** Ends the warning for a header that lacks the keyword. */
  missing?: string;
}

function commentary(key: string, words: string): Edit {
  const cards = commentaryCards(key, words);
  return { apply: (header) => new Header([...header.cards, ...cards]), done: [`Comment "${words}" has been added`] };
}

function cardsOf(key: string, value: string, quoted: boolean, comment?: string): string[] {
  return quoted ? stringCards(key, value, comment) : [bareCard(key, value.toUpperCase(), comment)];
}

function editOf(values: Values<typeof options> & { rest: string[] }): Edit {
  const [first, second, comment] = values.rest;
  if ([values.delete, values.modify, values.comment].filter(Boolean).length > 1)
    throw new UserError("Only one of -delete, -modify and -comment can be given");
  const maxWords = values.delete || values.comment ? 1 : values.modify ? 2 : 3;
  if (values.rest.length > maxWords)
    throw new UserError(`Unexpected argument '${values.rest[maxWords]}'; put text with blanks in double quotes`);
  if (values.comment) return commentary("COMMENT", parseWord("TEXT", text, first));
  const key = parseWord("KEY", keyword, first);
  const missing = `has no keyword ${key}`;
  if (values.delete) {
    const apply = (header: Header): Header | undefined =>
      header.indexOf(key) < 0 ? undefined : header.without(key).withoutSynonyms(key);
    return { apply, missing, done: [`Keyword ${key} has been removed`] };
  }
  if (values.modify) {
    const renamed = parseWord("NEW_KEY", keyword, second);
    const apply = (header: Header): Header | undefined => {
      if (header.indexOf(key) < 0) return undefined;
      if (header.indexOf(renamed) >= 0) throw new UserError(`The header has a keyword ${renamed} already`);
      const { text, quoted, comment } = valueAt(header.cards, header.indexOf(key));
      return header.withCards(key, cardsOf(renamed, text, quoted, comment));
    };
    return { apply, missing, done: [`Keyword ${key} has been renamed to ${renamed}`] };
  }
  const value = parseWord("VALUE", z.string(), second);
  if (key === "COMMENT" || key === "HISTORY") return commentary(key, value);
  const quoted = value.length > MAX_BARE_VALUE_LENGTH || !BARE_VALUE.test(value.replace(/(?<=[\d.])e/, "E"));
  const cards = (note?: string): string[] => cardsOf(key, value.replace(/^'(.*)'$/, "$1"), quoted, note);
  return {
    apply: (header) => header.withCards(key, cards(comment ?? valueAt(header.cards, header.indexOf(key)).comment)),
    done: ["Keyword has been changed to:", ...cards(comment)],
  };
}

/** Adds LONGSTRN where it is needed. No other card is mended, because the file may be an original. */
function declaringLongStrings(header: Header): string[] {
  const lacks = header.indexOf("LONGSTRN") < 0 && header.cards.some((card) => card.startsWith("CONTINUE"));
  return [...(lacks ? header.with("LONGSTRN", "OGIP 1.0", "Long strings go on in CONTINUE cards") : header).cards];
}

/** `applies` is asked about the index of each image in its file. */
async function editFiles(
  paths: string[],
  edit: Edit,
  applies: (index: number) => boolean,
  context: Context,
): Promise<void> {
  let lacking = 0;
  const edited = (header: Header, index: number): Header => {
    const result = applies(index) ? edit.apply(header) : header;
    if (!result) lacking++;
    return result ?? header;
  };
  const lean = paths.filter((path) => path.endsWith(RECIPE_EXTENSION));
  const recipes = (await readRecipes(lean, context)).flatMap((frames, file) =>
    frames.map((frame, index) => ({
      frame: { ...frame, header: edited(frame.header, index) },
      path: present(lean[file]),
    })),
  );
  const files = new Map(
    paths.filter((path) => !path.endsWith(RECIPE_EXTENSION)).map((path) => [path, [] as string[][]]),
  );
  // As they are stored, whatever the hints say.
  for (const { source, cards } of await context.run("describe", { paths: [...files.keys()], every: true }))
    if (source.kind === "file")
      files.get(source.path)?.push(declaringLongStrings(edited(new Header(cards), source.index ?? 0)));
  if (lacking > 0) context.log(`Warning: the header of ${lacking} image(s) ${edit.missing}`);
  const bytes = [...files.keys()].reduce((sum, path) => sum + statSync(path).size, 0);
  requireDiskSpace(dirname(present(paths[0])), bytes);

  context.beginJob();
  await stageRecipes(recipes, context);
  const copies = [...files].map(([from, headers]) => ({ from, to: context.outputs.stage(from), headers }));
  await context.run("rewriteHeaders", { files: copies }, [0, 90]);
  await context.commit();
}

export const keywordCommands = [
  defineCommand({
    name: "update_key",
    help: [
      "Sets a keyword in the loaded image's header. A number, `T` or `F` is stored as such, and anything else, or a value in single quotes, as text.",
      "`-delete KEY` removes a keyword and its other spellings, `-modify KEY NEW_KEY` renames one, and `-comment TEXT` adds a comment.",
    ],
    words: { rest },
    options,
    needs: "image",
    validate: editOf,
    async run(values, context) {
      const edit = editOf(values);
      const { image } = context;
      const header = edit.apply(image.header);
      if (!header) return context.log(`Warning: ${image.name} ${edit.missing}`);
      await context.session.setImage({ ...image, header });
      for (const line of edit.done) context.log(line);
    },
  }),
  defineCommand({
    name: "sequpdate_key",
    help: [
      "Does `update_key` to the files of a FITS sequence's included frames, and leaves their data as it is. A symbolic link is replaced by a copy, and its target is not changed.",
    ],
    words: { sequence: text, rest },
    options,
    validate: editOf,
    async run(values, context) {
      const edit = editOf(values);
      const sequence = await findSequence(values.sequence, context);
      if (sequence.container === "ser") throw new UserError(`${sequence.name} is a SER film, which has no keywords`);
      const opened = await openIncluded(sequence, context);
      const skipped = new Set(sequence.members.filter((member) => !member.included).map(({ number }) => number));
      const applies = (index: number): boolean => !sequence.container || !skipped.has(index);
      await editFiles([...new Set(opened.map(({ path }) => path))], edit, applies, context);
      for (const line of [...edit.done, "Sequence processing succeeded."]) context.log(line);
    },
  }),
];
