// Builds HTML in which names and header values stay text: whatever is not already markup is escaped.

/** HTML that goes into a page as it is. */
export class Markup {
  constructor(readonly text: string) {}
}

/** Null and false give nothing, so that `condition && html`…`` works. */
export type Content = Markup | string | number | null | undefined | false | Content[];

function rendered(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(rendered).join("");
  if (content === null || content === undefined || content === false) return "";
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose values are escaped. Attributes must be in quotes. The template's own indentation is dropped. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n\s*/g, "\n") + rendered(values[index])).join(""));
}

/** A link to a file beside the report. No name can make it lead elsewhere, as a colon in it is encoded too. */
export function fileLink(file: string): Markup {
  // Half of a surrogate pair cannot be encoded. The file system got a replacement character for it.
  const parts = Buffer.from(file).toString().split("/");
  return html`<a href="${parts.map(encodeURIComponent).join("/")}">${file}</a>`;
}
