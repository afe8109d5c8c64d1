/** Leaves room for a second part and an extension within the 255 bytes that file systems allow. */
const MAX_NAME_BYTES = 80;
/** Windows opens a device for these, whatever extension follows. */
const DEVICE_NAME = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

/** Makes any text a part of a file's name that every file system takes, and that needs no quotes in a command. */
export function safeFileName(text: string): string {
  const letters = [...text.normalize("NFC").replace(/[^\p{L}\p{M}\p{N}.+-]+/gu, "_")].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(letters.join("")) > MAX_NAME_BYTES) letters.pop();
  const name = letters.join("").replace(/^[_.+-]+|[_.]+$/g, "") || "unnamed";
  return name.replace(DEVICE_NAME, "$1_$2");
}
