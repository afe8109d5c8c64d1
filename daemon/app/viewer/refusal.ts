/** A request that is answered with this HTTP status, and the message as plain text. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
