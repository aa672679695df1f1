/** A refusal from the service, or from the page itself. It holds the members of an RFC 9457 problem document. */
export class Problem extends Error {
  /** @param {{code: string, detail: string, status?: number, parameter?: string, choices?: unknown[]}} document */
  constructor({ code, detail, status = 0, parameter, choices = [] }) {
    super(detail);
    this.code = code;
    this.status = status;
    this.parameter = parameter;
    this.choices = choices.map(String);
  }
}
