import { asThemselves, choice, remaining } from "../../base/schemas.js";
import { setHints } from "../../io/formats/hints.js";
import { defineCommand } from "../framework/command.js";

export const setHintsCommand = defineCommand({
  name: "sethints",
  help: [
    "Sets the format hints for all files that are read (`in`) or written (`out`) from now on. Without words it clears them.",
    'Each format takes the words that it knows. `"-hints=WORDS"` adds to them for one `load`, `save…` or `convert`.',
  ],
  words: { direction: choice(asThemselves("in", "out")), rest: remaining("[WORD...]") },
  run({ direction, rest }, context) {
    setHints(direction, rest.join(" "), context);
    context.log(`Format hints for ${direction}put: ${rest.join(" ") || "none"}`);
  },
});
