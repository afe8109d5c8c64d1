// Which of the session's pictures is shown.
import type { Shown, State } from "../messages.js";
import { element, setList, setPressed, textElement } from "./dom.js";
import { recall, remember } from "./storage.js";

const FOLLOW = { id: "", label: "Follow" };

export class Chooser {
  /** A choice holds for one run of the daemon, as the next one's ids mean other stacks. */
  private choice = recall("subject");

  constructor(private readonly changed: () => void) {}

  /** Shows the buttons, and gives the picture that is chosen. */
  choose(state: State): Shown | undefined {
    const { run, subjects } = state;
    const chosen = subjects.find(({ id }) => this.choice === `${run} ${id}`);
    const shown = chosen ?? followed(state);
    const hasStacks = subjects.filter(({ kind }) => kind === "stack").length > 1;
    const options = subjects.map((subject) => ({ id: subject.id, label: labelOf(subject, subjects) }));
    // With one stack, its button follows the session, so that a second target is not missed.
    const idOf = (id: string): string => (!hasStacks && id === state.shown?.id ? FOLLOW.id : id);
    const buttons = [...(hasStacks ? [FOLLOW] : []), ...options].map(({ id, label }) => ({
      label,
      choice: `${run} ${idOf(id)}`,
    }));
    setList("chooser", buttons, ({ label, choice }) => this.button(label, choice));
    element("chooser").hidden = options.length < 2;
    const pressed = `${run} ${idOf(chosen?.id ?? FOLLOW.id)}`;
    for (const button of element("chooser").querySelectorAll("button")) setPressed(button, button.value === pressed);
    return shown;
  }

  private button(label: string, choice: string): HTMLElement {
    const button = Object.assign(textElement("button", label), { value: choice, title: label });
    button.addEventListener("click", () => {
      this.choice = choice;
      remember("subject", choice);
      this.changed();
    });
    return button;
  }
}

/** The stack that grew last, in colour if its target has a composition. Before there is one, the newest frame. */
function followed({ shown, subjects }: State): Shown | undefined {
  if (!shown) return subjects[0];
  const hasStack = ({ kind, stacks }: Shown): boolean =>
    kind === "colour" && stacks.some((stack) => shown.stacks.includes(stack));
  return subjects.find(hasStack) ?? shown;
}

function plainLabel({ kind, object, filter }: Shown): string {
  if (kind === "frame") return "Newest frame";
  if (kind === "image") return "Loaded image";
  return [object ?? "Stack", filter].filter(Boolean).join(" · ");
}

/** Stacks of the same name are numbered. */
function labelOf(subject: Shown, subjects: Shown[]): string {
  const label = plainLabel(subject);
  const namesakes = subjects.filter((other) => plainLabel(other) === label);
  return namesakes.length > 1 ? `${label} (${namesakes.indexOf(subject) + 1})` : label;
}
